_target_: braincfg.init.LecunUniform
scale: 1.0
unit: nS
