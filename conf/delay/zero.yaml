_target_: braincfg.init.ZeroInit
unit: ms
