_target_: braincfg.conn.GridN
N: 1
include_self: false
periodic_boundary: false
