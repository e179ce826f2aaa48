title: Two-stage spanning tree
about: >-
  A model scores each edge, and a maximum-weight forest is built in the first stage. The paper's
  four models have its settings. Retuned rows have our default learning rates, which decay to 0. The
  paper's GLMs have three seeds, and the other models one.
problem: spanning_tree
# The test set is scored once, for all models.
training: [problem.data.n_test=0, trainer.scored_train=20]
quick: [problem.data.widths=4, problem.data.n_train=3, problem.data.n_val=2, problem.data.n_test=3,
        trainer.epochs=2]

models:
  gnn_advanced: {label: GNN on advanced features, overrides: [experiment=tree_gnn_advanced], seeds: 1}
  gnn_basic: {label: GNN on basic features, overrides: [experiment=tree_gnn_basic], seeds: 1}
  glm_advanced: {label: GLM on advanced features, overrides: [experiment=tree_glm_advanced]}
  glm_basic: {label: GLM on basic features, overrides: [experiment=tree_glm_basic]}
  gnn_retuned:
    label: GNN on advanced features, retuned
    overrides: [experiment=tree_gnn_advanced, trainer.lr=0.003, trainer.schedule=cosine]
    seeds: 1
  glm_retuned:
    label: GLM on advanced features, retuned
    overrides: [experiment=tree_glm_advanced, trainer.lr=0.03, trainer.schedule=cosine]
    seeds: 1
rules:
  lagrangian: "Baseline: Lagrangian heuristic"
  lagrangian_10_steps: "Baseline: 10 iterations of the Lagrangian heuristic"
  all_later: "Baseline: all_later"
  all_now: "Baseline: all_now"
sets:
  test: {overrides: [experiment=tree_glm_basic]}
  timed:  # one grid of each kind
    overrides: [experiment=tree_glm_basic, problem.data.n_test=120]
    rules: ["1", "2", "3", lagrangian_10_steps, "30", lagrangian, all_later, all_now]
    time_limits: {lagrangian: 60}
    timed: true

tables:
  gaps:
    title: Gaps, on the test set unless named
    columns:
      val: {label: "Validation, to the bound (%)", metric: val_gap_pct}
      bound: {label: "To the bound, mean (%)", set: test}
      bound_min: {label: "To the bound, min (%)", set: test, stat: min}
      bound_max: {label: "To the bound, max (%)", set: test, stat: max}
      heuristic: {label: "To the heuristic, mean (%)", set: test, to: [lagrangian]}
      heuristic_min: {label: "To the heuristic, min (%)", set: test, to: [lagrangian], stat: min}
      heuristic_max: {label: "To the heuristic, max (%)", set: test, to: [lagrangian], stat: max}
      ms: {label: Time (ms), set: timed, of: ms, digits: 1}
    paper:
      glm_basic: [null, 4.77, 1.08, 12.33, 2.91, 0.71, 8.81, null]
      gnn_basic: [null, 3.06, 0.09, 12.09, 1.23, -0.24, 7.07, null]
      glm_advanced: [null, 2.21, 0.09, 7.66, 0.41, -0.73, 3.12, null]
      gnn_advanced: [null, 2.11, 0.09, 7.91, 0.31, -0.73, 2.86, null]
    note: >-
      The heuristic stops at a proven gap of 0.1%, 2000 iterations or 60 s. The paper's bound is
      looser, about 1.8% under its heuristic, so its gaps are not directly comparable. There is no
      two-stage baseline, as edges have no true scores to fit.

learning:
  gnn: {label: Gap to the bound (%), set: test, times: timed, model: gnn_retuned,
        against: [lagrangian_10_steps, all_later, all_now]}

claims:
  - paper: All four models have low gaps, which we take as under 5%.
    if: gaps.{model}_{features}.bound < 5
    each: {model: [glm, gnn], features: &features [basic, advanced]}
    context: &one_seed The GNNs have one seed each.
  - paper: On either set of features, the GNN beats the GLM.
    if: gaps.gnn_{features}.bound < gaps.glm_{features}.bound
    each: {features: *features}
    context: *one_seed
  - paper: Better features gain more than a better network, and both together are best.
    if: gaps.gnn_advanced.bound < gaps.glm_advanced.bound < gaps.gnn_basic.bound
    context: *one_seed
  - paper: The Lagrangian heuristic comes within 2% of its bound.
    if: gaps.lagrangian.bound < 2
    why_not: It stopped at its limit of iterations.
  - paper: The pipelines are about 15,000 times faster than the Lagrangian heuristic.
    if: 15000 * gaps.glm_basic.ms < gaps.lagrangian.ms
    context: >-
      The paper's heuristic takes 50,000 iterations. Ours prices each scenario apart and needs far
      fewer, so that ten of them already beat every model.

figures:
  example:
    title: An example tree
    kind: instance
    overrides: [problem.data.widths=4, problem.data.second_stage_maxima=20]
    draw: inferopt.problems.spanning_tree.plot.plot_plans
    methods: {exact: Optimum, gnn_advanced: GNN on advanced features}
    takes: [decisions]
  gap_vs_time:
    title: Gap against time
    kind: tradeoff
    set: timed
    series:
      Lagrangian heuristic, by iterations:
        {"1": "1", "2": "2", "3": "3", lagrangian_10_steps: "10", "30": "30", lagrangian: all}
