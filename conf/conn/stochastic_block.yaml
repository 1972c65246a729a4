_target_: braincfg.conn.StochasticBlock
probs: [[0.2, 0.02], [0.02, 0.2]]
pre_groups: null
post_groups: null
include_self: true
