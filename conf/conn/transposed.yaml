_target_: braincfg.conn.TransposedConnectivity
base_connectivity: {_target_: braincfg.conn.FixedPostNum, num: 10}
