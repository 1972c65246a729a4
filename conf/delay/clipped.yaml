_target_: braincfg.init.Clipped
base_dist: {_target_: braincfg.init.Normal, mean: 1 ms, std: 0.5 ms}
min_val: 0.1 ms
max_val: null
