# A made-up withdrawal reflex of seven cells. Build it with: braincfg examples/connectome/reflex.yaml out=reflex
name: reflex
populations:
  cells:
    size: 7
    layout: {_target_: braincfg.circuit.layouts.FromTable, path: cells.csv}
  drive: {size: 20}
projections:
  chemical:
    pre: cells
    post: cells
    rule:
      _target_: braincfg.conn.FromFile
      path: synapses.csv
      labels: {path: cells.csv}
      where: type == chemical
      weight_scale: 0.3 nS
      delay: 1 ms
  electrical:
    pre: cells
    post: cells
    rule:
      _target_: braincfg.conn.FromFile
      path: synapses.csv
      labels: {path: cells.csv}
      where: type == electrical
      weight_scale: 0.1 nS
  drive_to_touch:
    pre: drive
    post: {population: cells, start: 0, stop: 2}
    rule: {_target_: braincfg.conn.FixedPreNum, num: 5, weight: 2 nS, delay: 1 ms}
