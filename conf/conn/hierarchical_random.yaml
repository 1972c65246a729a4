_target_: braincfg.conn.HierarchicalRandom
n_levels: 3
feedforward_prob: 0.3
feedback_prob: 0.1
recurrent_prob: 0.2
skip_prob: 0.0
level_ratios: null
