_target_: braincfg.init.DiscreteUniform
low: 0.5 ms
high: 2 ms
step: 0.5 ms
