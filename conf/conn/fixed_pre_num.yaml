_target_: braincfg.conn.FixedPreNum
num: 10
include_self: true
allow_multi_conn: false
