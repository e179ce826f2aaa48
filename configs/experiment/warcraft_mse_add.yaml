# @package _global_
defaults:
  - override /problem: warcraft
  - override /model: resnet
  - override /oracle: bellman_ford
  - override /layer: perturbed_add
  - override /loss: mse

meta:
  about: Squared error on paths, with additive noise
