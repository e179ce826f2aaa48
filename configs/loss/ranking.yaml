_target_: inferopt.layers.RankingLoss
kind: listwise    # or pairwise, or pointwise
temperature: 1.0  # of listwise, in units of θ
margin: 0.0       # of pairwise, in units of θ

meta:
  about: Learns from true objectives, by ranking the solutions seen so far as they do
  layer_kinds: [none]
  layer_reason: calls the oracle itself
  target: theta_true
  search: [temperature]
