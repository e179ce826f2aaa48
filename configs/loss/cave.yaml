_target_: inferopt.layers.ConeLoss
kind: inner           # or exact; or hybrid, which projects for some batches only
inward: 0.2           # how far the direction is moved into the cone
projected_share: 0.3  # of the batches, for hybrid
seed: ${seed}         # decides which batches those are

meta:
  about: Turns θ into the cone in which the target is optimal, with no solver call (CaVE)
  layer_kinds: [none]
  layer_reason: calls no solver
  target: y_true
  needs_constraints: true
  search: {inward: [0.03, 0.6]}
