_target_: inferopt.layers.ContrastiveLoss
kind: map  # against the best rival in the pool; or nce, against the mean of all

meta:
  about: Imitates target solutions, by scoring them above the solutions seen so far
  layer_kinds: [none]
  layer_reason: calls the oracle itself
  target: y_true
  search: []  # only the learning rate
