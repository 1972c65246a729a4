# A formula of the pair. It may also read pre.NAME and post.NAME, and with a layout distance, dx, dy and dz.
_target_: braincfg.conn.Pairwise
prob: 0.5 * exp(-abs(pre.index - post.index) / 50)
mean: null
include_self: true
