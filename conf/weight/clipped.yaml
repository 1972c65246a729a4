_target_: braincfg.init.Clipped
base_dist: {_target_: braincfg.init.Normal, mean: 1 nS, std: 0.5 nS}
min_val: 0.1 nS
max_val: null
