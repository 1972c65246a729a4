_target_: braincfg.conn.One2One
