_target_: inferopt.layers.ExpectedCostLoss
relative: true  # weigh instances equally, whatever their cost

meta:
  about: Learns by experience, from a black-box cost alone
  layer_kinds: [probabilistic]
  layer_reason: needs a distribution over solutions, as a black-box cost has no gradient
  through_layer: true
  search: []  # its layer's keys, and the learning rate
