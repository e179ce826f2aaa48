_target_: inferopt.runner.training.criteria.SolutionMSE

meta:
  about: Squared error between the layer's output and the target solution
  layer_kinds: [probabilistic, surrogate]
  layer_reason: needs a layer to differentiate through
  target: y_true
