_target_: braincfg.init.TruncatedNormal
mean: 1 nS
std: 0.5 nS
low: 0.1 nS
high: null
