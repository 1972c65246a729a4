_target_: braincfg.conn.Exponential
distance_profile: {_target_: braincfg.init.ExponentialProfile, decay_constant: 100 um}
allow_self_connections: false
period: null
