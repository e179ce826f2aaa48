_target_: inferopt.layers.ImplicitMLE
lam: 10.0  # or adaptive
epsilon: 1.0
nb_samples: 5
noise: gumbel

meta:
  about: Implicit maximum likelihood, which is interpolation under noise
  kind: surrogate
  changes_sign: true
  search: [lam, epsilon]
