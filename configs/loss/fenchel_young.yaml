_target_: inferopt.layers.FenchelYoungLoss

meta:
  about: Imitates target solutions, with a convex loss
  layer_kinds: [probabilistic]
  layer_reason: needs the regularisation that a perturbed or regularized layer defines
  target: y_true
  search: []  # its layer's keys, and the learning rate
