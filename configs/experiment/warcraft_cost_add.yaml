# @package _global_
defaults:
  - override /problem: warcraft
  - override /model: resnet
  - override /oracle: bellman_ford
  - override /layer: perturbed_add
  - override /loss: expected_cost

meta:
  about: By experience, with additive noise
