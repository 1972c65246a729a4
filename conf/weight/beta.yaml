_target_: braincfg.init.Beta
alpha: 2.0
beta: 5.0
low: 0 nS
high: 2 nS
