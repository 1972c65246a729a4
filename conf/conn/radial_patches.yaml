# Needs positions: add a layout, such as layout=box.
_target_: braincfg.conn.RadialPatches
patch_radius: 80 um
n_patches: 3
prob: 0.5
allow_self_connections: false
