_target_: braincfg.conn.Random
prob: 0.1
allow_self_connections: false
