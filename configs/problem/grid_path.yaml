_target_: inferopt.problems.suite.GridPath
size: [5, 5]        # height and width
data:               # the same as PyEPO's, for the same settings and sum of the three counts
  features: 5
  degree: 4         # of the polynomial from the features; at 1, a linear model can fit it
  noise: 0.5        # costs are multiplied by 1 ± up to this
  seed: 42
  split_seed: 135
  n_train: 900
  n_val: 100        # the last of the published training rows
  n_test: 1000

meta:
  about: "A standard benchmark: the cheapest path across a grid"
  models: [link, linear, mlp]
  oracles: [exact]
  methods: [exact]
  layers: [perturbed_add, none]
  losses: [spo_plus, fenchel_young, mse]
  fair_start: [model=linear, model.start=random]
  tuned:
    - set: {trainer: {epochs: 10, batch_size: 32, lr: 0.01, test_every: 0, scored_train: 100}}
    - when: {model: [linear, mlp]}
      set: {model: {bias: true}}
    - when: {model: linear, loss: cave}  # small weights would turn too fast
      set: {model: {start: random}}
    - when: {loss: two_stage}
      set: {trainer: {epochs: 20}}
    - when: {model: link}
      set: {trainer: {epochs: 5, lr: 0.001}}
    - when: {layer: [perturbed_add, perturbed_mult, imle]}
      set: {layer: {nb_samples: 1}}
