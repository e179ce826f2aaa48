_target_: inferopt.problems.machine_scheduling.MachineScheduling
features: local     # 33 that correct the spt order; or the paper's 27, with paper or paper_scaled
decoder: imlh       # local search, then release-date iteration; or none
val_sizes: null     # jobs in generated validation instances, if not those of data.sizes
weights_path: null  # Parmentier and T'kindt's 27 weights, to have their model as a baseline
columns: {}         # your headers, where they differ from ours, such as problem.columns.release=Ready
data:
  path: null        # a folder with train, val and test subfolders; null generates instances
  sizes: [50, 70, 90, 110]  # jobs
  test_sizes: null  # the same
  rhos: [0.2, 0.4, 0.6, 0.8, 1.0, 1.2, 1.4]  # the spread of releases, over the total work
  labels: auto      # a method; auto is exact up to 110 jobs, and rdia above
  label_seconds: 60.0
  n_train: 420
  n_val: 140
  n_test: 140
  seed: 0

meta:
  about: Ordering jobs with release dates, for the least sum of completion times
  models: [mlp, linear]
  oracles: [ranking]
  methods: [exact, spt, srpt, rdia, rbs, matheuristic]
  layers: [perturbed_add, none]
  layers_for: {fenchel_young: [regularized]}
  losses: [fenchel_young, mse]
  targets: [y_true]
  refuses:
    ssvm: its Hamming loss needs 0/1 solutions, and these are positions
    generic: its Hamming loss needs 0/1 solutions, and these are positions
  tuned:
    - set: {trainer: {epochs: 20, batch_size: 4, lr: 0.003}}
    - when: {problem.features: &papers [paper, paper_scaled]}
      set: {trainer: {epochs: 50, lr: 0.03}}
    - when: {problem.features: *papers, model: linear, loss: fenchel_young}
      set: {trainer: {lr: 1.0}}
    - when: {problem.features: *papers, layer: perturbed_add}
      set: {layer: {epsilon: 0.5}}
    - when: {layer: perturbed_mult}
      set: {layer: {epsilon: 0.005}, trainer: {lr: 0.01}}
