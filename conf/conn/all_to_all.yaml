_target_: braincfg.conn.AllToAll
include_self_connections: false
