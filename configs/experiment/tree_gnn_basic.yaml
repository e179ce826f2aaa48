# @package _global_
defaults:
  - override /problem: spanning_tree
  - override /model: gnn
  - override /layer: perturbed_add
  - override /loss: fenchel_young

problem:
  features: basic
  data: {widths: [10, 20, 30, 40, 50, 60], n_train: 600, n_val: 600, n_test: 600}

layer: {epsilon: 1.0, nb_samples: 20}
trainer: {epochs: 20, batch_size: 1, lr: 0.001, schedule: constant}

meta:
  about: The paper's GNN on basic features, at its sizes and settings
