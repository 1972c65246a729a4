_target_: braincfg.init.Constant
value: 1.5 ms
