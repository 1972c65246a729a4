_target_: braincfg.conn.ModularRandom
n_modules: 4
intra_prob: 0.3
inter_prob: 0.01
