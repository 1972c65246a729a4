_target_: braincfg.conn.InDegrees
degrees: {_target_: braincfg.init.DiscreteUniform, low: 5, high: 15}
include_self: true
allow_multi_conn: false
