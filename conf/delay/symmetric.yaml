_target_: braincfg.init.Symmetric
base_dist: {_target_: braincfg.init.TruncatedNormal, mean: 1 ms, std: 0.1 ms, low: 0}
