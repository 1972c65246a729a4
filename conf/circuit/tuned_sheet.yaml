name: tuned_sheet
description: A periodic sheet of three cell types, whose excitatory cells favour those of a similar orientation.

size: 10000
side: 1 mm
sigma: 100 um
tuning: 0.8 # 0 ignores orientation; at 1, excitatory cells with orthogonal preferences never connect
w_exc: 1 nS
w_inh: 10 nS
velocity: 0.3 m/s

populations:
  cells:
    size: = size
    layout: {_target_: braincfg.circuit.layouts.Box, extent: [= side, = side], periodic: true}
    attributes:
      kind: {shares: {E: 0.8, PV: 0.12, SST: 0.08}}
      theta: {_target_: braincfg.init.Uniform, low: 0 deg, high: 180 deg}

projections:
  like_to_like:
    pre: {population: cells, where: kind == 'E'}
    post: {population: cells, where: kind == 'E'}
    receptor: excitatory
    rule:
      _target_: braincfg.conn.Pairwise
      prob: 0.2 * (1 + tuning * cos(2 * (pre.theta - post.theta))) * exp(-(distance / sigma) ** 2 / 2)
      include_self: false
    weight: = w_exc
    delay: &conduction {_target_: braincfg.init.ConductionDelay, velocity: = velocity, offset: 0.5 ms}
  to_interneurons:
    pre: {population: cells, where: kind == 'E'}
    post: {population: cells, where: kind != 'E'}
    receptor: excitatory
    rule: {_target_: braincfg.conn.Pairwise, prob: 0.4 * exp(-(distance / sigma) ** 2 / 2)}
    weight: = w_exc
    delay: *conduction
  # PV cells inhibit every kind nearby. SST cells reach twice as far, and spare one another.
  inhibition:
    pre: {population: cells, where: kind != 'E'}
    post: cells
    receptor: inhibitory
    rule:
      _target_: braincfg.conn.Pairwise
      prob: >-
        0.5 * exp(-(distance / sigma) ** 2 / 2) if pre.kind == 'PV'
        else 0.1 * (post.kind != 'SST') * exp(-(distance / sigma) ** 2 / 8)
      include_self: false
    weight: = w_inh
    delay: *conduction
