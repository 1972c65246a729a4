# Example 3.1 of the manual of the Connection-Set Algebra (Djurfeldt 2012). As there, nothing has a unit: a pair's
# probability and the size of its weight are a Gaussian of its distance, and its delay is that distance.
name: csa_gaussian
description: Excitatory and inhibitory cells in the unit square, connected by an expression of the algebra.

n_exc: 600
n_inh: 300
sigma_exc: 0.1
sigma_inh: 0.2
cutoff: 0.3

populations:
  E:
    size: = n_exc
    layout: {_target_: braincfg.circuit.layouts.Box, extent: [1.0, 1.0]}
  I:
    size: = n_inh
    layout: {_target_: braincfg.circuit.layouts.Box, extent: [1.0, 1.0]}

projections:
  E_to_E:
    pre: E
    post: E
    receptor: excitatory
    rule:
      _target_: braincfg.csa.ConnectionSet
      expression: cset(random * g, g, d)
      where: {d: euclidMetric2d(), g: "gaussian(sigma, cutoff) * d", sigma: = sigma_exc, cutoff: = cutoff}
  E_to_I:
    pre: E
    post: I
    receptor: excitatory
    rule:
      _target_: braincfg.csa.ConnectionSet
      expression: cset(random * g, g, d)
      where: {d: euclidMetric2d(), g: "gaussian(sigma, cutoff) * d", sigma: = sigma_exc, cutoff: = cutoff}
  I_to_E:
    pre: I
    post: E
    receptor: inhibitory
    rule:
      _target_: braincfg.csa.ConnectionSet
      expression: cset(random * g, -g, d)
      where: {d: euclidMetric2d(), g: "gaussian(sigma, cutoff) * d", sigma: = sigma_inh, cutoff: = cutoff}
  I_to_I:
    pre: I
    post: I
    receptor: inhibitory
    rule:
      _target_: braincfg.csa.ConnectionSet
      expression: cset(random * g, -g, d)
      where: {d: euclidMetric2d(), g: "gaussian(sigma, cutoff) * d", sigma: = sigma_inh, cutoff: = cutoff}
