# Needs positions: add a layout, such as layout=box.
_target_: braincfg.conn.MexicanHat
sigma: 40 um
max_distance: null
allow_self_connections: false
