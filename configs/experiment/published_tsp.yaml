# @package _global_
# Tang and Khalil (2024) average the seeds 42 to 51.
defaults:
  - override /problem: tsp
  - override /model: linear

seed: 42
problem:
  data: {seed: "${seed}", n_train: 1000, n_val: 0, n_test: 1000}

model: {bias: true, scale_features: false, start: random}
trainer: {batch_size: 32, lr: 0.05, schedule: constant, shuffle: torch}

meta:
  about: The published settings of CaVE's experiments on the tour of 20 cities, for any loss
