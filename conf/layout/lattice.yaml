_target_: braincfg.circuit.layouts.Lattice
extent: [1 mm, 1 mm]
origin: 0
periodic: false
