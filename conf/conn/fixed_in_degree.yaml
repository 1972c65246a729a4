_target_: braincfg.conn.FixedInDegree
k: 10
allow_self_connections: true
with_replacement: false
