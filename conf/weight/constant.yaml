_target_: braincfg.init.Constant
value: 1 nS
