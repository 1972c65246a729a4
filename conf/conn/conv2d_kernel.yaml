# Needs positions: add a layout, such as layout=box.
_target_: braincfg.conn.Conv2dKernel
kernel: [[1, 2, 1], [2, 4, 2], [1, 2, 1]]
kernel_size: 100 um
threshold: 0.0
allow_self_connections: false
