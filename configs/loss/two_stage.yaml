_target_: inferopt.runner.training.criteria.ObjectiveMSE

meta:
  about: Squared error on θ itself, the baseline that ignores the solver
  layer_kinds: [none]
  layer_reason: does not use the oracle in training
  target: theta_true
