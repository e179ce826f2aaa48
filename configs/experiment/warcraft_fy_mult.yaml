# @package _global_
defaults:
  - override /problem: warcraft
  - override /model: resnet
  - override /oracle: dijkstra
  - override /layer: perturbed_mult
  - override /loss: fenchel_young

meta:
  about: Fenchel-Young, with multiplicative noise
