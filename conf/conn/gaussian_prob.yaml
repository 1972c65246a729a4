_target_: braincfg.conn.GaussianProb
sigma: 2.0
encoding_values: null
normalize: true
include_self: true
periodic_boundary: false
