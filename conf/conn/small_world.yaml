_target_: braincfg.conn.SmallWorld
num_neighbor: 6
prob: 0.3
directed: false
include_self: false
