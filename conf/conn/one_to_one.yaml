_target_: braincfg.conn.OneToOne
circular: false
