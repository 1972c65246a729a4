_target_: braincfg.circuit.layouts.FromTable
path: ???
period: null
axes: null
unit: null
