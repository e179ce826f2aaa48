_target_: inferopt.layers.StructuredSVMLoss
base_loss: hamming  # or {_target_: my_module.distance, _partial_: true}, with a solver given likewise
solver: null
alpha: 1.0

meta:
  about: Imitates target solutions, by a margin that grows with the distance to them
  layer_kinds: [none]
  layer_reason: calls the oracle itself (loss=generic adds a layer to it)
  target: y_true
  changes_sign: true
  search: [alpha]
