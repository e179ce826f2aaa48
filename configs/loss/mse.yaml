_target_: inferopt.layers.SolutionMSELoss

meta:
  about: Squared error between the layer's output and the target solution
  layer_kinds: [probabilistic, surrogate]
  layer_reason: needs a layer to differentiate through
  target: y_true
  through_layer: true
  search: []  # its layer's keys, and the learning rate
