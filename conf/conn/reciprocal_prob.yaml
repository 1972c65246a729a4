_target_: braincfg.conn.ReciprocalProb
prob: 0.1
reciprocity: 1.0
