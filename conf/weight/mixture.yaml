_target_: braincfg.init.Mixture
distributions: [1 nS, 5 nS]
weights: [0.9, 0.1]
