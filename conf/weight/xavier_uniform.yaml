_target_: braincfg.init.XavierUniform
scale: 1.0
unit: nS
