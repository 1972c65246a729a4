_target_: braincfg.conn.FixedTotalNum
num: 1000
allow_multi_conn: false
include_self: true
