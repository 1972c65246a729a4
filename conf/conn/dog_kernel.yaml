# Needs positions: add a layout, such as layout=box.
_target_: braincfg.conn.DoGKernel
sigma_center: 30 um
sigma_surround: 60 um
amplitude_center: 1.0
amplitude_surround: 0.8
max_distance: null
allow_self_connections: false
