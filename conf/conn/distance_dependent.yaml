_target_: braincfg.conn.DistanceDependent
distance_profile: {_target_: braincfg.init.GaussianProfile, sigma: 100 um}
allow_self_connections: false
period: null
