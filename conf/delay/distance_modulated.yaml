_target_: braincfg.init.DistanceModulated
base_dist: 1 ms
distance_profile: {_target_: braincfg.init.GaussianProfile, sigma: 100 um}
