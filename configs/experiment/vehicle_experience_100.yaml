# @package _global_
defaults:
  - override /problem: vehicle_scheduling
  - override /model: linear
  - override /layer: perturbed_add
  - override /loss: expected_cost

problem:
  features: paper
  decoder: none
  heuristic: local_search
  data: {n_tasks: 100}
layer: {epsilon: 300.0, nb_samples: 20, variance_reduction: false}
loss: {relative: false}
trainer: {optimizer: sgd, epochs: 200, batch_size: 1, lr: 1.0e-6, schedule: constant}

meta:
  about: The paper's model and settings, learned by experience on 100 tasks
