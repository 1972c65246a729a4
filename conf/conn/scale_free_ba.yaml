_target_: braincfg.conn.ScaleFreeBA
m: 3
directed: false
