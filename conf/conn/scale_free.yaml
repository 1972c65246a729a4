_target_: braincfg.conn.ScaleFree
m: 3
