_target_: braincfg.conn.ProbDist
dist: 1
prob: 1.0
pre_ratio: 1.0
include_self: true
