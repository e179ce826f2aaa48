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
  data: {n_tasks: 100}

meta:
  about: The paper's model, learned by imitation on 100 tasks
