# @package _global_
defaults:
  - override /problem: warcraft
  - override /model: resnet
  - override /oracle: dijkstra
  - override /layer: perturbed_mult
  - override /loss: expected_cost

meta:
  about: By experience, with multiplicative noise
