# @package _global_
defaults:
  - override /problem: machine_scheduling
  - override /model: linear
  - override /layer: perturbed_add
  - override /loss: fenchel_young

problem:
  features: paper
  decoder: none
  data:
    n_test: 1820
    test_sizes: [50, 150, 250, 350, 450, 550, 650, 750, 850, 950, 1050, 1150, 1250, 1350, 1450,
                 1550, 1650, 1750, 1850, 1950, 2050, 2150, 2250, 2350, 2450, 2550]

model: {scale_features: false}
layer: {epsilon: 0.01, nb_samples: 100}
trainer:
  epochs: 300
  batch_size: 1
  lr: 0.001
  schedule: constant
  test_every: 0  # the test set is far larger than the others

meta:
  about: The paper's job ranking with additive noise, at its sizes and settings
