_target_: braincfg.init.Scaled
base_dist: {_target_: braincfg.init.TruncatedNormal, mean: 1 ms, std: 0.1 ms, low: 0}
scale_factor: 2.0
