# @package _global_
defaults:
  - override /problem: warcraft
  - override /model: resnet
  - override /oracle: bellman_ford
  - override /layer: perturbed_add
  - override /loss: fenchel_young

meta:
  about: Fenchel-Young, with additive noise
