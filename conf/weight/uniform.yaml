_target_: braincfg.init.Uniform
low: 0.5 nS
high: 1.5 nS
