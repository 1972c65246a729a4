_target_: braincfg.conn.Regular
degree: 10
