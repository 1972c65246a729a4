_target_: braincfg.conn.ExcitatoryInhibitory
exc_ratio: 0.8
exc_prob: 0.1
inh_prob: 0.2
exc_weight: null
inh_weight: null
exc_delay: null
inh_delay: null
