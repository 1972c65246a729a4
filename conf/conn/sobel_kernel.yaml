# It needs positions, as from layout=box.
_target_: braincfg.conn.SobelKernel
direction: horizontal
kernel_size: 100 um
allow_self_connections: false
