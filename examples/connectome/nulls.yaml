# A made-up ganglion of 40 cells beside one of its null models. Sweep the null models with:
#   braincfg -m examples/connectome/nulls.yaml circuit.keep=degrees,count 'seed=range(10)' out=nulls
name: nulls
keep: degrees
populations:
  cells: {size: 40}
projections:
  measured:
    pre: cells
    post: cells
    rule: {_target_: braincfg.conn.FromFile, path: ganglion.csv}
  shuffled:
    pre: cells
    post: cells
    rule:
      _target_: braincfg.conn.Shuffled
      base: {_target_: braincfg.conn.FromFile, path: ganglion.csv}
      keep: ${circuit.keep}
