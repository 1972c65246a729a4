_target_: braincfg.conn.GridFour
include_self: false
periodic_boundary: false
