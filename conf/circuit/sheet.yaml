name: sheet
description: Excitatory and inhibitory cells on a periodic sheet, with Gaussian connectivity and conduction delays.

side: 1 mm
n_exc: 8000
n_inh: 2000
# For each kind of source: the connection probability at distance 0, and the width of the Gaussian.
peak_exc: 0.2
peak_inh: 0.5
sigma_exc: 100 um
sigma_inh: 75 um
w_exc: 1 nS
w_inh: 10 nS
velocity: 0.3 m/s
synaptic_delay: 0.5 ms

populations:
  E:
    size: = n_exc
    layout:
      _target_: braincfg.circuit.layouts.Box
      extent: [= side, = side]
      periodic: true
  I:
    size: = n_inh
    layout:
      _target_: braincfg.circuit.layouts.Box
      extent: [= side, = side]
      periodic: true

projections:
  E_to_E:
    pre: E
    post: E
    receptor: excitatory
    rule:
      _target_: braincfg.conn.DistanceDependent
      distance_profile:
        _target_: braincfg.init.ComposedProfile
        left: = peak_exc
        op: "*"
        right: {_target_: braincfg.init.GaussianProfile, sigma: = sigma_exc}
      weight: = w_exc
      delay: {_target_: braincfg.init.ConductionDelay, velocity: = velocity, offset: = synaptic_delay}
  E_to_I:
    pre: E
    post: I
    receptor: excitatory
    rule:
      _target_: braincfg.conn.DistanceDependent
      distance_profile:
        _target_: braincfg.init.ComposedProfile
        left: = peak_exc
        op: "*"
        right: {_target_: braincfg.init.GaussianProfile, sigma: = sigma_exc}
      weight: = w_exc
      delay: {_target_: braincfg.init.ConductionDelay, velocity: = velocity, offset: = synaptic_delay}
  I_to_E:
    pre: I
    post: E
    receptor: inhibitory
    rule:
      _target_: braincfg.conn.DistanceDependent
      distance_profile:
        _target_: braincfg.init.ComposedProfile
        left: = peak_inh
        op: "*"
        right: {_target_: braincfg.init.GaussianProfile, sigma: = sigma_inh}
      weight: = w_inh
      delay: {_target_: braincfg.init.ConductionDelay, velocity: = velocity, offset: = synaptic_delay}
  I_to_I:
    pre: I
    post: I
    receptor: inhibitory
    rule:
      _target_: braincfg.conn.DistanceDependent
      distance_profile:
        _target_: braincfg.init.ComposedProfile
        left: = peak_inh
        op: "*"
        right: {_target_: braincfg.init.GaussianProfile, sigma: = sigma_inh}
      weight: = w_inh
      delay: {_target_: braincfg.init.ConductionDelay, velocity: = velocity, offset: = synaptic_delay}
