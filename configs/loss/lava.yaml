_target_: inferopt.layers.AdjacentVertexLoss
margin: 0.1

meta:
  about: Scores the target above its neighbouring vertices, with no solver call (LAVA)
  layer_kinds: [none]
  layer_reason: calls no solver
  target: y_true
  needs_constraints: true
  search: [margin]
