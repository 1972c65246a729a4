_target_: braincfg.init.LecunNormal
scale: 1.0
unit: nS
