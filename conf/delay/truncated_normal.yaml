_target_: braincfg.init.TruncatedNormal
mean: 1 ms
std: 0.5 ms
low: 0.1 ms
high: null
