_target_: braincfg.conn.ComplementConnectivity
base_connectivity: {_target_: braincfg.conn.FixedProb, prob: 0.9}
