_target_: braincfg.init.KaimingNormal
scale: null
mode: fan_in
nonlinearity: relu
negative_slope: 0.01
unit: nS
