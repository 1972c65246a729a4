# Needs positions: add a layout, such as layout=box.
_target_: braincfg.conn.GaborKernel
sigma: 50 um
frequency: 10 / mm
theta: 0.0
phase: 0.0
max_distance: null
allow_self_connections: false
