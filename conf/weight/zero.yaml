_target_: braincfg.init.ZeroInit
unit: nS
