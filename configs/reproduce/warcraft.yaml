title: Warcraft shortest paths
about: >-
  A CNN predicts cell costs from a map's image, and a shortest-path oracle turns them into a path.
  The first eleven rows have the paper's ResNet, and those marked CNN have our smaller network.
  The paper trains on 80 real maps. Our tables name their own data.
problem: warcraft
quick: [problem.data.size=6, problem.data.n_train=4, problem.data.n_val=2, problem.data.n_test=2,
        trainer.epochs=2, trainer.min_steps=1, trainer.test_every=1]

models:
  spo_plus: {label: SPO+, overrides: [experiment=warcraft_spo_plus]}
  fy_mult: {label: "Fenchel-Young, multiplicative", overrides: [experiment=warcraft_fy_mult]}
  fy_regularized: {label: "Fenchel-Young, regularised", overrides: [experiment=warcraft_fy_regularized]}
  fy_add: {label: "Fenchel-Young, additive", overrides: [experiment=warcraft_fy_add]}
  mse_mult: {label: "MSE, multiplicative", overrides: [experiment=warcraft_mse_mult]}
  mse_regularized: {label: "MSE, regularised", overrides: [experiment=warcraft_mse_regularized]}
  mse_add: {label: "MSE, additive", overrides: [experiment=warcraft_mse_add]}
  cost_mult: {label: "Experience, multiplicative", overrides: [experiment=warcraft_cost_mult]}
  cost_regularized: {label: "Experience, regularised", overrides: [experiment=warcraft_cost_regularized]}
  cost_add: {label: "Experience, additive", overrides: [experiment=warcraft_cost_add]}
  two_stage: {label: "Baseline: two-stage", overrides: [model=resnet, loss=two_stage]}
  cnn_spo_plus: {label: "CNN: SPO+", overrides: [loss=spo_plus]}
  cnn_fy_mult: {label: "CNN: Fenchel-Young, multiplicative", overrides: [layer=perturbed_mult]}
  cnn_cost_mult: {label: "CNN: experience, multiplicative", overrides: [layer=perturbed_mult, loss=expected_cost]}
  cnn_two_stage: {label: "Baseline: two-stage with the CNN", overrides: [loss=two_stage]}
rules:
  nearest_colour: "Baseline: nearest colour (told the costs)"
  uniform_costs: "Baseline: uniform costs"
sets:
  train: {split: train}
  test: {}

tables:
  gaps:
    title: Final gaps
    columns:
      train: {label: Train gap (%), set: train}
      test: {label: Test gap (%), set: test}
      optimal: {label: Optimal test paths (%), set: test, of: optimal, digits: 0}
      calls: {label: Oracle calls, metric: oracle_calls, digits: 0}
      seconds: {label: Training steps (s), metric: train_seconds, digits: 0}
    paper:
      spo_plus: [about 0, about 0, null, null, null]
      fy_mult: &under_5 [under 5, under 5, null, null, null]
      fy_regularized: *under_5
      fy_add: *under_5
      cost_mult: [null, 7, null, null, null]
    note: >-
      SPO+ and two-stage learn from cell costs, Fenchel-Young and MSE from paths, and experience from
      a black-box cost. Nearest colour is told each terrain's colour and cost.

learning:
  costs: {headline: true, label: "From cell costs, test gap (%)", set: test, model: cnn_spo_plus, against: [cnn_two_stage, two_stage]}
  resnet: {label: "From cell costs with the ResNet, test gap (%)", set: test, model: spo_plus, against: [two_stage]}
  paths: {headline: true, label: "From paths, test gap (%)", set: test, model: cnn_fy_mult, against: &rules [nearest_colour, uniform_costs]}
  experience: {label: "By experience, test gap (%)", set: test, model: cnn_cost_mult, against: *rules}

claims:
  - paper: SPO+ reaches a gap of almost zero, which we take as under 0.5%.
    if: gaps.spo_plus.{split} < 0.5
    each: {split: [train, test]}
    why_not: Few training maps leave some terrain borders misread.
  - paper: SPO+ needs very few oracle calls, which we take as a fifth of any other setting's.
    if: 5 * gaps.spo_plus.calls < gaps.{other}.calls
    each:
      other: [fy_mult, fy_regularized, fy_add, mse_mult, mse_regularized, cost_mult, cost_regularized, cost_add]
    why_not: Frank-Wolfe can stop after a few calls.
  - paper: Fenchel-Young losses stay under 5%, in training and in test.
    if: gaps.fy_{layer}.{split} < 5
    each: {layer: [mult, regularized, add], split: [train, test]}
    why_not: The settings were tuned on generated maps.
  - paper: From paths alone, Fenchel-Young losses do better than MSE.
    if: gaps.fy_{layer}.test < gaps.mse_{other}.test
    each: {layer: [mult, regularized, add], other: [mult, regularized]}
    why_not: MSE varies widely from seed to seed.
  - paper: Learning by experience, with multiplicative noise, reaches a test gap of 7%.
    if: gaps.cost_mult.test < 7
    why_not: The settings were tuned on generated maps.
  - paper: That is better than imitation with MSE.
    if: gaps.cost_mult.test < gaps.mse_{other}.test
    each: {other: [mult, regularized]}
    why_not: MSE varies widely from seed to seed.
  - paper: Oracle calls are what takes the time, which we take as over half of it.
    if: 2 * gaps.two_stage.seconds < gaps.{setting}.seconds
    each: {setting: [spo_plus, fy_mult, cost_mult]}
    context: Our oracle is compiled and batched. The two-stage row calls none, and so times the CNN alone.
  - paper: MSE with additive noise does not learn well from 80 maps, which we take as a gap over 5%.
    if: 5 < gaps.mse_add.test
    why_not: Our gradient estimate has a baseline, and the paper's has none.

figures:
  gap_vs_oracle_calls:
    title: Train and test gap against oracle calls
    kind: curves
    against: oracle_calls
    baseline: nearest_colour
    sets: [train, test]
    panels: {train_gap_pct: Mean train gap (%), test_gap_pct: Mean test gap (%)}
    lines:
      - [fy_mult, fy_regularized, fy_add]
      - [cost_mult, cost_regularized, cost_add]
      - [mse_mult, mse_regularized, mse_add]
      - [spo_plus]
  pipeline:
    title: The pipeline, trained with SPO+
    kind: instance
    draw: inferopt.problems.warcraft.plot.plot_pipeline
    methods: {spo_plus: SPO+}
    takes: [decision, theta]
