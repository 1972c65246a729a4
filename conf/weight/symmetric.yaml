_target_: braincfg.init.Symmetric
base_dist: {_target_: braincfg.init.TruncatedNormal, mean: 1 nS, std: 0.1 nS, low: 0}
