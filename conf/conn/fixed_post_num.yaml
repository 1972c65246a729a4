_target_: braincfg.conn.FixedPostNum
num: 10
include_self: true
allow_multi_conn: false
