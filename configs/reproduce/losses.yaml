title: Losses, equally tuned
about: >-
  Every loss trains the same linear model from zero, on one knapsack, for the same number of steps.
  Each gets six trials, and keeps the one with the best validation gap. This study is not in the
  paper. Without problem.model_file and problem.data.path, its data is generated; the notes below
  name the files. SPO+, ranking, perturbation gradient and two-stage learn from true objectives,
  expected cost from a black-box cost, and the others from optimal solutions alone.
problem: linear_program
files_from: inferopt.problems.linear_program.example.write_example
# From zero, as a start from the regression would tell every loss the true objectives. The test set
# is solved once, for the kept models.
training: [problem.start=zero, problem.data.n_test=0, trainer.epochs=10]
quick: [problem.data.n_train=8, problem.data.n_val=4, problem.data.n_test=4, trainer.epochs=1,
        trainer.min_steps=1]

models:
  spo_plus:
    label: "SPO+"
    overrides: [loss=spo_plus]
    grid: {trainer.lr: [0.03, 0.2], loss.alpha: [2, 1.5, 4]}
  listwise:
    label: "Ranking, listwise"
    overrides: [loss=ranking, loss.kind=listwise]
    grid: {trainer.lr: [0.03, 0.2], loss.temperature: [1, 0.3, 3]}
  pairwise:
    label: "Ranking, pairwise"
    overrides: [loss=ranking, loss.kind=pairwise]
    grid: {trainer.lr: [0.03, 0.2], loss.margin: [1, 0.1, 10]}
  pointwise:
    label: "Ranking, pointwise"
    overrides: [loss=ranking, loss.kind=pointwise]
    grid: {trainer.lr: [0.03, 0.003, 0.01, 0.1, 0.3, 1.0]}
  pg_backward:
    label: "Perturbation gradient, backward"
    overrides: [loss=perturbation_gradient, loss.scheme=backward]
    grid: {trainer.lr: [0.03, 0.2], loss.step: [0.3, 0.1, 0.9]}
  pg_central:
    label: "Perturbation gradient, central"
    overrides: [loss=perturbation_gradient, loss.scheme=central]
    grid: {trainer.lr: [0.03, 0.2], loss.step: [0.3, 0.1, 0.9]}
  fenchel_young:
    label: "Fenchel-Young"
    overrides: [loss=fenchel_young, layer=perturbed_add, layer.nb_samples=1]
    grid: {trainer.lr: [0.03, 0.2], layer.epsilon: [1, 0.3, 3]}
  ssvm:
    label: "Structured SVM"
    overrides: [loss=ssvm]
    grid: {trainer.lr: [0.03, 0.2], loss.alpha: [1, 0.3, 3]}
  generic:
    label: "Generic imitation"
    overrides: [loss=generic, layer=perturbed_add, layer.nb_samples=1]
    grid: {trainer.lr: [0.03, 0.2], layer.epsilon: [1, 0.3, 3]}
  map:
    label: "Contrastive, MAP"
    overrides: [loss=contrastive, loss.kind=map]
    grid: {trainer.lr: [0.03, 0.003, 0.01, 0.1, 0.3, 1.0]}
  nce:
    label: "Contrastive, NCE"
    overrides: [loss=contrastive, loss.kind=nce]
    grid: {trainer.lr: [0.03, 0.003, 0.01, 0.1, 0.3, 1.0]}
  imle:
    label: "MSE through I-MLE"
    overrides: [loss=mse, layer=imle, layer.nb_samples=1]
    grid: {trainer.lr: [0.03, 0.2], layer.lam: [10, 3, 30]}
  adaptive_imle:
    label: "MSE through adaptive I-MLE"
    overrides: [loss=mse, layer=imle, layer.nb_samples=1, layer.lam=adaptive]
    grid: {trainer.lr: [0.03, 0.2], layer.epsilon: [1, 0.3, 3]}
  experience:
    label: "Expected cost"
    overrides: [loss=expected_cost, layer=perturbed_add, layer.nb_samples=2]
    grid: {trainer.lr: [0.03, 0.2], layer.epsilon: [1, 0.3, 3]}
  two_stage:
    label: "Baseline: two-stage"
    overrides: [loss=two_stage]
    grid: {trainer.lr: [0.03, 0.003, 0.01, 0.1, 0.3, 1.0]}
  # The same settings, with every query solved.
  spo_plus_solved:
    label: "SPO+"
    overrides: [loss=spo_plus, trainer.solve_ratio=1]
    tuned_as: spo_plus
  listwise_solved:
    label: "Ranking, listwise"
    overrides: [loss=ranking, loss.kind=listwise, trainer.solve_ratio=1]
    tuned_as: listwise
  pairwise_solved:
    label: "Ranking, pairwise"
    overrides: [loss=ranking, loss.kind=pairwise, trainer.solve_ratio=1]
    tuned_as: pairwise
  pointwise_solved:
    label: "Ranking, pointwise"
    overrides: [loss=ranking, loss.kind=pointwise, trainer.solve_ratio=1]
    tuned_as: pointwise
  pg_backward_solved:
    label: "Perturbation gradient, backward"
    overrides: [loss=perturbation_gradient, loss.scheme=backward, trainer.solve_ratio=1]
    tuned_as: pg_backward
  pg_central_solved:
    label: "Perturbation gradient, central"
    overrides: [loss=perturbation_gradient, loss.scheme=central, trainer.solve_ratio=1]
    tuned_as: pg_central
  fenchel_young_solved:
    label: "Fenchel-Young"
    overrides: [loss=fenchel_young, layer=perturbed_add, layer.nb_samples=1, trainer.solve_ratio=1]
    tuned_as: fenchel_young
  ssvm_solved:
    label: "Structured SVM"
    overrides: [loss=ssvm, trainer.solve_ratio=1]
    tuned_as: ssvm
  generic_solved:
    label: "Generic imitation"
    overrides: [loss=generic, layer=perturbed_add, layer.nb_samples=1, trainer.solve_ratio=1]
    tuned_as: generic
  map_solved:
    label: "Contrastive, MAP"
    overrides: [loss=contrastive, loss.kind=map, trainer.solve_ratio=1]
    tuned_as: map
  nce_solved:
    label: "Contrastive, NCE"
    overrides: [loss=contrastive, loss.kind=nce, trainer.solve_ratio=1]
    tuned_as: nce
  imle_solved:
    label: "MSE through I-MLE"
    overrides: [loss=mse, layer=imle, layer.nb_samples=1, trainer.solve_ratio=1]
    tuned_as: imle
  adaptive_imle_solved:
    label: "MSE through adaptive I-MLE"
    overrides: [loss=mse, layer=imle, layer.nb_samples=1, layer.lam=adaptive, trainer.solve_ratio=1]
    tuned_as: adaptive_imle
  experience_solved:
    label: "Expected cost"
    overrides: [loss=expected_cost, layer=perturbed_add, layer.nb_samples=2, trainer.solve_ratio=1]
    tuned_as: experience
rules:
  ridge: "Baseline: ridge"
  trees: "Baseline: trees"
  intercepts: "Baseline: least squares with an intercept per variable"
  mean: "Baseline: each variable's mean"
  least_squares: "Baseline: least squares"
sets:
  test: {parts: 2}

tables:
  gaps:
    title: With the default pool of solutions
    rows: [spo_plus, listwise, pairwise, pointwise, pg_backward, pg_central, fenchel_young, ssvm,
           generic, map, nce, imle, adaptive_imle, experience, two_stage, ridge, trees,
           intercepts, mean, least_squares]
    columns: &columns
      val: {label: Validation gap (%), metric: val_gap_pct}
      test: {label: Test gap (%), set: test}
      calls: {label: Solver calls, metric: oracle_calls, digits: 0}
    note: Solver calls are those of training, without the labels and the evaluation.
  solved:
    title: With every query solved
    rows: [spo_plus_solved, listwise_solved, pairwise_solved, pointwise_solved, pg_backward_solved,
           pg_central_solved, fenchel_young_solved, ssvm_solved, generic_solved, map_solved,
           nce_solved, imle_solved, adaptive_imle_solved, experience_solved]
    columns: *columns
    note: The settings are those chosen with the pool.

learning:
  pool: {label: "Test gap (%), with the pool", set: test, model: spo_plus,
         against: &rivals [two_stage, ridge, trees, intercepts, mean, least_squares]}
  solved: {label: "Test gap (%), with every query solved", set: test, model: spo_plus_solved, against: *rivals}
