_target_: braincfg.init.LogNormal
mean: 1 ms
std: 0.5 ms
