_target_: braincfg.conn.FixedProb
prob: 0.1
pre_ratio: 1.0
include_self: true
allow_multi_conn: false
