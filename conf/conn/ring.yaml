_target_: braincfg.conn.Ring
neighbors: 2
bidirectional: true
