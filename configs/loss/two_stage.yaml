_target_: inferopt.layers.ObjectiveMSELoss

meta:
  about: Squared error on θ itself, the baseline that ignores the solver
  layer_kinds: [none]
  layer_reason: does not use the oracle in training
  target: theta_true
  search: []  # only the learning rate
