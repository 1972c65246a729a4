# The long-range figures are an illustration, not a published model.
name: two_columns
description: Two scaled microcircuits, joined by long-range projections from their layers 2/3 and 5.

n_scale: 0.1
k_scale: 0.1
in_degree: 200 # a neuron's inputs from each source population of the other column, at k_scale 1
w_long: = '87.81 pA' / sqrt(k_scale)
d_long: 5 ms

long_range:
  _target_: braincfg.conn.FixedPreNum
  num: = round(in_degree * k_scale)
  allow_multi_conn: true
  weight: {_target_: braincfg.init.TruncatedNormal, mean: = w_long, std: = w_long / 10, low: 0}
  delay: {_target_: braincfg.init.TruncatedNormal, mean: = d_long, std: = d_long / 5, low: 0.05 ms}

include:
  left: {circuit: microcircuit, n_scale: = n_scale, k_scale: = k_scale}
  right: {circuit: microcircuit, n_scale: = n_scale, k_scale: = k_scale}

tables:
  left_to_right:
    pre: [left_L23E, left_L5E]
    post: [right_L23E, right_L23I]
    receptor: excitatory
    rule: = long_range
  right_to_left:
    pre: [right_L23E, right_L5E]
    post: [left_L23E, left_L23I]
    receptor: excitatory
    rule: = long_range
