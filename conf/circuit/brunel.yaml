# Brunel (2000), "Dynamics of sparsely connected networks of excitatory and inhibitory spiking neurons".
name: brunel
description: Brunel's (2000) balanced random network, as in NEST's example with delta synapses.

order: 2500 # inhibitory neurons; there are four times as many excitatory ones
epsilon: 0.1 # the fraction of each population that a neuron gets input from
J: 0.1 mV
g: 5
delay: 1.5 ms

populations:
  E:
    size: = 4 * order
  I:
    size: = order

# The factor 1.0 keeps epsilon=1 a share. The rule would read the whole number 1 as one input.
projections:
  E_to_E:
    pre: E
    post: E
    receptor: excitatory
    rule:
      _target_: braincfg.conn.FixedPreNum
      num: = 1.0 * epsilon
      allow_multi_conn: true
      weight: ${circuit.J}
      delay: ${circuit.delay}
  E_to_I:
    pre: E
    post: I
    receptor: excitatory
    rule:
      _target_: braincfg.conn.FixedPreNum
      num: = 1.0 * epsilon
      allow_multi_conn: true
      weight: ${circuit.J}
      delay: ${circuit.delay}
  I_to_E:
    pre: I
    post: E
    receptor: inhibitory
    rule:
      _target_: braincfg.conn.FixedPreNum
      num: = 1.0 * epsilon
      allow_multi_conn: true
      weight: = -g * J
      delay: ${circuit.delay}
  I_to_I:
    pre: I
    post: I
    receptor: inhibitory
    rule:
      _target_: braincfg.conn.FixedPreNum
      num: = 1.0 * epsilon
      allow_multi_conn: true
      weight: = -g * J
      delay: ${circuit.delay}
