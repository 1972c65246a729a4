_target_: braincfg.conn.ScaleFreeBADual
m1: 2
m2: 5
p: 0.5
directed: false
