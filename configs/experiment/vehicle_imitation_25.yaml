# @package _global_
defaults:
  - override /problem: vehicle_scheduling
  - override /model: linear
  - override /layer: perturbed_add
  - override /loss: fenchel_young

problem:
  features: paper
  decoder: none
  heuristic: local_search
  data: {n_tasks: 25}
layer: {epsilon: 0.1, nb_samples: 20}
trainer: {epochs: 50, batch_size: 1, lr: 0.001, schedule: constant}

meta:
  about: The paper's model and settings, learned by imitation on 25 tasks
