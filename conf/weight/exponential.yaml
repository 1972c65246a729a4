_target_: braincfg.init.Exponential
scale: 1 nS
