_target_: inferopt.problems.spanning_tree.SpanningTree
features: advanced  # 79 per edge; or basic, 12
columns: {}         # your headers, where they differ from ours, such as problem.columns.u=Site
data:
  path: null        # a folder with train, val and test subfolders; null generates grids
  widths: [10, 20, 30]
  scenarios: [5, 10, 15, 20]
  second_stage_maxima: [10, 15, 20, 25, 30]
  labels: auto      # a method; auto is lagrangian
  label_seconds: 60.0
  n_train: 120
  n_val: 60
  n_test: 60
  seed: 0

meta:
  about: Which edges of a spanning tree to build now, before later costs are known
  models: [gnn, linear, mlp]
  oracles: [forest, networkx_forest]
  methods: [lagrangian, exact, all_now, all_later]
  layers: [perturbed_add, none]
  losses: [fenchel_young, mse]
  targets: [y_true]
  no_gradient_at_first: [perturbed_mult, regularized]  # while θ ≤ 0 they build nothing
  tuned:
    - set: {trainer: {epochs: 20, batch_size: 1, lr: 0.003}}
    - when: {model: mlp}
      set: {model: {bias: true}, trainer: {lr: 0.01}}
    - when: {model: linear}
      set: {model: {bias: true}, trainer: {lr: 0.03}}
    # Large first steps can leave every θ far below 0, where nothing is built and nothing learned.
    - when: {model: gnn, layer: perturbed_add, loss: expected_cost}
      set: {layer: {epsilon: 3.0}, trainer: {lr: 0.002, clip_norm: 0.1}}
