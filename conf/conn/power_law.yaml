_target_: braincfg.conn.PowerLaw
m: 3
p: 0.5
directed: false
