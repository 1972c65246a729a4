_target_: braincfg.init.Beta
alpha: 2.0
beta: 5.0
low: 0 ms
high: 2 ms
