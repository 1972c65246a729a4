_target_: braincfg.init.VarianceScaling
scale: 1.0
mode: fan_in
distribution: normal
unit: nS
