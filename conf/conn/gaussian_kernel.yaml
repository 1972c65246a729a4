# Needs positions: add a layout, such as layout=box.
_target_: braincfg.conn.GaussianKernel
sigma: 50 um
max_distance: null
normalize: false
allow_self_connections: false
