_target_: braincfg.conn.CorePeripheryRandom
core_size: 0.2
core_core_prob: 0.5
core_periphery_prob: 0.2
periphery_core_prob: 0.2
periphery_periphery_prob: 0.05
