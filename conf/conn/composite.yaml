_target_: braincfg.conn.CompositeConnectivity
conn1: {_target_: braincfg.conn.FixedProb, prob: 0.1}
conn2: {_target_: braincfg.conn.One2One}
operator: union
