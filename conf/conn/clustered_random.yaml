_target_: braincfg.conn.ClusteredRandom
prob: 0.05
cluster_radius: 100 um
cluster_factor: 2.0
allow_self_connections: false
period: null
