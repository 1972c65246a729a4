_target_: braincfg.conn.ModularGeneral
intra_conn:
  - {_target_: braincfg.conn.FixedProb, prob: 0.2}
  - {_target_: braincfg.conn.FixedProb, prob: 0.2}
inter_conn: {_target_: braincfg.conn.FixedProb, prob: 0.02}
inter_conn_pair: null
module_ratios: null
