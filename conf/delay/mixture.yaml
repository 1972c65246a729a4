_target_: braincfg.init.Mixture
distributions: [1 ms, 5 ms]
weights: [0.9, 0.1]
