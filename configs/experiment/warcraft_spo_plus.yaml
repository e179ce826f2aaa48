# @package _global_
defaults:
  - override /problem: warcraft
  - override /model: resnet
  - override /oracle: bellman_ford
  - override /layer: none
  - override /loss: spo_plus

meta:
  about: SPO+, from true costs
