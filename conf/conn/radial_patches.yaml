# It needs positions, as from layout=box.
_target_: braincfg.conn.RadialPatches
patch_radius: 80 um
n_patches: 3
prob: 0.5
allow_self_connections: false
