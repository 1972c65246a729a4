"""Receptive fields: every source near a target connects, and a coefficient at its offset multiplies the weight.

The offset (x, y) is the source's position minus the target's, and further axes are ignored. A plain length is in
the positions' unit. Without a `weight`, the coefficients are the weights. The cost follows the pairs in range.
"""
