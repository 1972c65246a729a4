_target_: braincfg.init.Identity
scale: 1.0
unit: nS
