prob: 0.02
seed: 1

hydra:
  mode: MULTIRUN
  sweeper:
    params:
      prob: 0.01,0.02,0.04
