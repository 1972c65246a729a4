# @package _global_
# Jobs in parallel on this machine. Needs braincfg[joblib].
defaults:
  - override /hydra/launcher: joblib

hydra:
  launcher:
    n_jobs: 2 # each job already draws on up to eight threads
