# @package _global_
# submitit on this machine, to try a sweep before it goes to Slurm. It starts all jobs at once. Needs braincfg[slurm].
defaults:
  - override /hydra/launcher: submitit_local

hydra:
  launcher:
    timeout_min: 60
