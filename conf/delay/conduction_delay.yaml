# Needs positions: add a layout, such as layout=box.
_target_: braincfg.init.ConductionDelay
velocity: 0.3 m/s
offset: 0.5 ms
