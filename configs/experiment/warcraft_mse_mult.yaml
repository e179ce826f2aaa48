# @package _global_
defaults:
  - override /problem: warcraft
  - override /model: resnet
  - override /oracle: dijkstra
  - override /layer: perturbed_mult
  - override /loss: mse

meta:
  about: Squared error on paths, with multiplicative noise
