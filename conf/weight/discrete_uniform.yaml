_target_: braincfg.init.DiscreteUniform
low: 0.5 nS
high: 2 nS
step: 0.5 nS
