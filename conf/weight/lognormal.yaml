_target_: braincfg.init.LogNormal
mean: 1 nS
std: 0.5 nS
