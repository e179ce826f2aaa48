# @package _global_
defaults:
  - override /problem: vehicle_scheduling
  - override /model: linear
  - override /layer: perturbed_add
  - override /loss: fenchel_young

problem:
  features: two_pass
  data: {n_tasks: 100}
trainer:
  epochs: 15

meta:
  about: Our model with features from the routes of a first pass, by imitation on 100 tasks
