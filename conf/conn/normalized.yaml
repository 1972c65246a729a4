_target_: braincfg.conn.Normalized
base: {_target_: braincfg.conn.FixedProb, prob: 0.1}
by: in_sum
to: 10 nS
