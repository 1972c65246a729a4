# Needs positions: add a layout, such as layout=box.
_target_: braincfg.conn.SobelKernel
direction: horizontal
kernel_size: 100 um
allow_self_connections: false
