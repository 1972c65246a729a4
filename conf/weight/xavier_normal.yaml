_target_: braincfg.init.XavierNormal
scale: 1.0
unit: nS
