# Vogels and Abbott (2005), in the form of benchmark 1 of Brette et al. (2007),
# "Simulation of networks of spiking neurons: a review of tools and strategies".
name: coba
description: The conductance-based benchmark network of Brette et al. (2007).

prob: 0.02
w_exc: 6 nS
w_inh: 67 nS
delay: 0.1 ms

populations:
  E: {size: 3200}
  I: {size: 800}

projections:
  E_to_E:
    pre: E
    post: E
    receptor: excitatory
    rule:
      _target_: braincfg.conn.FixedProb
      prob: ${circuit.prob}
      weight: ${circuit.w_exc}
      delay: ${circuit.delay}
  E_to_I:
    pre: E
    post: I
    receptor: excitatory
    rule:
      _target_: braincfg.conn.FixedProb
      prob: ${circuit.prob}
      weight: ${circuit.w_exc}
      delay: ${circuit.delay}
  I_to_E:
    pre: I
    post: E
    receptor: inhibitory
    rule:
      _target_: braincfg.conn.FixedProb
      prob: ${circuit.prob}
      weight: ${circuit.w_inh}
      delay: ${circuit.delay}
  I_to_I:
    pre: I
    post: I
    receptor: inhibitory
    rule:
      _target_: braincfg.conn.FixedProb
      prob: ${circuit.prob}
      weight: ${circuit.w_inh}
      delay: ${circuit.delay}
