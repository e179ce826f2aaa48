_target_: inferopt.problems.suite.Portfolio
size: 50            # assets
data:               # the same as PyEPO's, for the same settings and sum of the three counts
  features: 5
  degree: 4         # of the polynomial from the features; at 1, a linear model can fit it
  noise: 1.0        # the level of the returns' noise, which is also their risk
  seed: 42
  split_seed: 135
  n_train: 900
  n_val: 100        # the last of the published training rows
  n_test: 1000

meta:
  about: "A standard benchmark: a portfolio with a limit on its variance"
  models: [link, linear, mlp]
  oracles: [exact]
  methods: [exact]
  layers: [perturbed_add, none]
  losses: [spo_plus, fenchel_young, mse]
  refuses:
    lava: its limit on the variance is curved, so an optimum is no vertex
  fair_start: [model=linear, model.start=random]
  tuned:
    - set: {trainer: {epochs: 10, batch_size: 32, lr: 0.002, test_every: 0, scored_train: 100}}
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
    - when: {layer: [perturbed_add, imle]}  # returns differ by a few hundredths
      set: {layer: {epsilon: 0.02}}
