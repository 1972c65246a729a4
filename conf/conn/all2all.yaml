_target_: braincfg.conn.All2All
include_self: true
