# @package _global_
# One Slurm job array, through submitit. Needs braincfg[slurm], and a folder that all nodes see.
defaults:
  - override /hydra/launcher: submitit_slurm

hydra:
  launcher:
    cpus_per_task: 4
    mem_gb: 4
    timeout_min: 60
    array_parallelism: 64
