name: synfire
description: A synfire chain, in which each pool of neurons excites the next.

pools: 20
pool_size: 100
in_degree: 60
weight: 0.25 mV
delay: 2 ms

populations:
  pool: {size: = pool_size, copies: = pools}

tables:
  chain:
    pre: pool_*
    post: pool_*
    where: = post_index == pre_index + 1
    receptor: excitatory
    rule: {_target_: braincfg.conn.FixedPreNum, num: = round(in_degree), weight: = weight, delay: = delay}
