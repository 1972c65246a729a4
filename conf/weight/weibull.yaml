_target_: braincfg.init.Weibull
shape: 2.0
scale: 1 nS
