_target_: inferopt.layers.ImitationLoss
base_loss: hamming  # or regret, which needs true objectives; or null
alpha: 1.0

meta:
  about: The paper's generic imitation loss, with both a margin and a regularisation
  layer_kinds: [probabilistic, none]
  layer_reason: needs the regularisation that a perturbed or regularized layer defines, or no layer
  target: y_true
  changes_sign: true
  search: [alpha]
