_target_: braincfg.init.Gamma
shape: 4.0
scale: 0.25 ms
