_target_: braincfg.circuit.layouts.Coordinates
points: ???
period: null
