_target_: braincfg.init.Arithmetic
left: {_target_: braincfg.init.Exponential, scale: 0.5 nS}
op: +
right: 0.5 nS
