_target_: braincfg.conn.ScaledConnectivity
base_connectivity: {_target_: braincfg.conn.FixedProb, prob: 0.1, weight: 1 nS}
weight_factor: 2.0
delay_factor: null
