_target_: inferopt.layers.PerturbationGradientLoss
step: 0.5
scheme: backward  # or central

meta:
  about: Learns from true objectives, with a finite difference that tends to the cost
  layer_kinds: [none]
  layer_reason: calls the oracle itself
  target: theta_true
  changes_sign: true
  search: [step]
