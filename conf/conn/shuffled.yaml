_target_: braincfg.conn.Shuffled
base: {_target_: braincfg.conn.ScaleFreeBA, m: 3, seed: 1}
keep: degrees
swaps: 10
