_target_: braincfg.init.Normal
mean: 1 ms
std: 0.1 ms
