_target_: braincfg.conn.GridEight
include_self: false
periodic_boundary: false
