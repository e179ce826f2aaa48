_target_: inferopt.layers.SPOPlusLoss
alpha: 2.0

meta:
  about: Learns from true objectives, with a convex bound on the regret
  layer_kinds: [none]
  layer_reason: calls the oracle itself (loss=generic loss.base_loss=regret adds a layer to it)
  target: theta_true
  changes_sign: true
  search: {alpha: [1.0, 8.0]}  # an objective with fixed terms needs at least 1
