_target_: braincfg.init.Scaled
base_dist: {_target_: braincfg.init.TruncatedNormal, mean: 1 nS, std: 0.1 nS, low: 0}
scale_factor: 2.0
