_target_: braincfg.circuit.layouts.Box
extent: [1 mm, 1 mm]
origin: 0
periodic: false
