# Needs positions: add a layout, such as layout=box.
_target_: braincfg.conn.LaplacianKernel
kernel_type: 4-connected
kernel_size: 100 um
allow_self_connections: false
