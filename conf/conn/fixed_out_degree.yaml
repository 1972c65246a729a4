_target_: braincfg.conn.FixedOutDegree
k: 10
allow_self_connections: true
with_replacement: false
