_target_: braincfg.init.Normal
mean: 1 nS
std: 0.1 nS
