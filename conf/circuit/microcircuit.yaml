# Potjans and Diesmann (2014), "The cell-type specific cortical microcircuit: relating structure and activity in a
# full-scale spiking network model", with the figures of INM-6's reference implementation, microcircuit-PD14-model.
name: microcircuit
description: The cortical microcircuit of Potjans and Diesmann (2014), as in INM-6's reference implementation.

n_scale: 1.0 # scales the numbers of neurons
k_scale: 1.0 # scales the in-degrees; the weights are divided by its square root

neurons: {L23E: 20683, L23I: 5834, L4E: 21915, L4I: 5479, L5E: 4850, L5I: 1065, L6E: 14395, L6I: 2948}
w_exc: 87.81 pA
g: -4 # inhibitory weights, relative to excitatory ones
d_exc: 1.5 ms
d_inh: 0.75 ms

populations:
  L23E: {size: = round(neurons.L23E * n_scale)}
  L23I: {size: = round(neurons.L23I * n_scale)}
  L4E: {size: = round(neurons.L4E * n_scale)}
  L4I: {size: = round(neurons.L4I * n_scale)}
  L5E: {size: = round(neurons.L5E * n_scale)}
  L5I: {size: = round(neurons.L5I * n_scale)}
  L6E: {size: = round(neurons.L6E * n_scale)}
  L6I: {size: = round(neurons.L6I * n_scale)}

tables:
  local:
    pre: [L23E, L23I, L4E, L4I, L5E, L5I, L6E, L6I]
    post: [L23E, L23I, L4E, L4I, L5E, L5I, L6E, L6I]
    by_pre:
      excitatory: [true, false, true, false, true, false, true, false]
      d: = d_exc if excitatory else d_inh
    by_pair:
      # The probability of at least one synapse on a pair. A row is a target, a column a source.
      C:
        #      L23E    L23I    L4E     L4I     L5E     L5I     L6E     L6I
        L23E: [0.1009, 0.1689, 0.0437, 0.0818, 0.0323, 0,      0.0076, 0     ]
        L23I: [0.1346, 0.1371, 0.0316, 0.0515, 0.0755, 0,      0.0042, 0     ]
        L4E:  [0.0077, 0.0059, 0.0497, 0.135,  0.0067, 0.0003, 0.0453, 0     ]
        L4I:  [0.0691, 0.0029, 0.0794, 0.1597, 0.0033, 0,      0.1057, 0     ]
        L5E:  [0.1004, 0.0622, 0.0505, 0.0057, 0.0831, 0.3726, 0.0204, 0     ]
        L5I:  [0.0548, 0.0269, 0.0257, 0.0022, 0.06,   0.3158, 0.0086, 0     ]
        L6E:  [0.0156, 0.0066, 0.0211, 0.0166, 0.0572, 0.0197, 0.0396, 0.2252]
        L6I:  [0.0364, 0.001,  0.0034, 0.0005, 0.0277, 0.008,  0.0658, 0.1443]
      K: = round(log(1 - C) / log(1 - 1 / (neurons[pre] * neurons[post])))
      gain: = 2 if pre == 'L4E' and post == 'L23E' else 1 if excitatory else g
      w: = gain * w_exc / sqrt(k_scale)
    where: = C > 0
    receptor: = 'excitatory' if excitatory else 'inhibitory'
    rule:
      _target_: braincfg.conn.FixedTotalNum
      num: = round(K * n_scale * k_scale)
      allow_multi_conn: true
      weight:
        _target_: braincfg.init.TruncatedNormal
        mean: = w
        std: = abs(w) / 10
        low: = 0 if w >= 0 else null
        high: = 0 if w < 0 else null
      delay:
        _target_: braincfg.init.TruncatedNormal
        mean: = d
        std: = d / 2
        low: 0.05 ms
