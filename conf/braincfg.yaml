# The command's own config. docs/command.md explains each key.
defaults:
  - _self_
  - circuit: null
  - conn: fixed_prob
  - weight: null
  - delay: null
  - layout: null
  - launcher: null
  - override hydra/job_logging: none

task: build
seed: null
out: null
from: null
format: null
overwrite: false
shards: 1
shard: null
split: auto
allow: []
false_alarm: 1.0e-6
redraw: null

circuit: null
weight: null
delay: null
layout: null

hydra:
  job:
    name: braincfg
  # A saved network holds its own resolved config, so Hydra need not write a copy into the run folder.
  output_subdir: null
  run:
    dir: outputs/${now:%Y-%m-%d}/${now:%H-%M-%S-%f}
  sweep:
    dir: multirun/${now:%Y-%m-%d}/${now:%H-%M-%S-%f}
  hydra_logging:
    loggers:
      jax: {level: WARNING}
  callbacks:
    sweep:
      _target_: braincfg.cli.sweep.SweepStart
