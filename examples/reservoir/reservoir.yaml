# The wiring of an echo state network. Build it with: braincfg examples/reservoir/reservoir.yaml out=reservoir
name: reservoir
radius: 0.9
populations:
  inputs: {size: 3}
  reservoir: {size: 500}
projections:
  drive:
    pre: inputs
    post: reservoir
    rule: {_target_: braincfg.conn.All2All}
    weight: {_target_: braincfg.init.Uniform, low: -1, high: 1}
  recurrent:
    pre: reservoir
    post: reservoir
    rule:
      _target_: braincfg.conn.Normalized
      base: {_target_: braincfg.conn.FixedProb, prob: 0.05, weight: {_target_: braincfg.init.Normal, mean: 0, std: 1}}
      by: spectral_radius
      to: ${circuit.radius}
