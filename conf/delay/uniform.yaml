_target_: braincfg.init.Uniform
low: 0.5 ms
high: 1.5 ms
