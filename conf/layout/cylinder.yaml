_target_: braincfg.circuit.layouts.Cylinder
radius: 300 um
height: 1 mm
origin: 0
