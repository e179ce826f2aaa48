title: Single-machine scheduling
about: >-
  A model scores each job, and the jobs run in that order. The paper's three models are linear, on
  its 27 features, with no decoder. Our default corrects the `spt` order, and then decodes it.
  Two more rows test why the paper's models do worse on large instances.
problem: machine_scheduling
training: [problem.data.n_test=0]  # the large test set is scored once, for all models
quick: [problem.data.sizes=12, "problem.data.test_sizes=[12,120]", problem.val_sizes=12,
        problem.data.n_train=7,
        problem.data.n_val=2, problem.data.n_test=10, trainer.epochs=2]

models:
  fy_add: {label: Additive noise, overrides: [experiment=machine_fy_add]}
  fy_mult: {label: Multiplicative noise, overrides: [experiment=machine_fy_mult]}
  fy_regularized: {label: Half square norm, overrides: [experiment=machine_fy_regularized]}
  scaled: {label: "Additive noise, features free of size",
           overrides: [experiment=machine_fy_add, problem.features=paper_scaled]}
  large_val: {label: "Additive noise, epoch chosen on large instances",
              overrides: [experiment=machine_fy_add, "problem.val_sizes=[150,650,1250,1850,2450]",
                          problem.data.n_val=35]}
  default: {label: Our default}
rules:
  spt: "Baseline: spt"
  spt_decoded: "Baseline: spt_decoded"
  rdia: "Baseline: rdia"
  rbs: "Baseline: rbs"
  matheuristic: "Baseline: matheuristic"
sets:
  test:
    overrides: [experiment=machine_fy_add, problem.decoder=imlh]
    time_limits: &limits {rbs: 10, matheuristic: 0.25}
    timed: true
    parts: 4
  train: {split: train, time_limits: *limits}
  small: {time_limits: *limits}  # test instances of the sizes trained on

tables:
  gaps:
    title: Train and test gaps
    columns:
      train: {label: Train gap (%), set: train}
      small: {label: Gap on new small instances (%), set: small}
      test: {label: Test gap (%), set: test, to: &heuristics [rdia, rbs, matheuristic]}
      bound: {label: Test gap to the bound (%), set: test, of: above_srpt_pct, reference: the SRPT lower bound}
      ms: {label: Test time (ms), set: test, of: ms, digits: 1}
    paper:
      fy_add: [1.68, null, -0.26, null, null]
      fy_mult: [3.02, null, 0.34, null, null]
      fy_regularized: [1.52, null, 0.59, null, null]
    note: >-
      On each instance, rbs has 10 s and matheuristic 0.25 s; the other rules run to their end. The
      paper's test gaps are to its own heuristics. There is no two-stage baseline, as jobs have no
      true scores to fit.

learning:
  small: {label: "Default, gap on small instances (%)", set: small, model: default, against: [spt, spt_decoded, rdia]}
  large: {label: "Default, test gap (%)", set: test, to: *heuristics, model: default, against: [spt, spt_decoded, rdia]}
  undecoded: {label: "No decoder, test gap (%)", set: test, to: *heuristics, model: large_val, against: [spt]}

claims:
  - paper: Test gaps are low, which we take as under 1%.
    if: gaps.{model}.test < 1
    each: {model: [fy_add, fy_mult, fy_regularized]}
    context: &sizes >-
      The table tests two remedies: features that do not shrink as 1/n, and choosing the epoch on
      large validation instances.
  - paper: With additive noise, the pipeline beats the heuristics on the test set.
    if: gaps.fy_add.test < 0
    context: >-
      Our heuristics are within a few hundredths of a percent of a lower bound, so nothing can beat
      them by the paper's 0.26%.
    why_not: The paper's heuristics are weaker than ours.
  - paper: Additive noise gives the best test gap of the three layers.
    if: gaps.fy_add.test < gaps.{other}.test
    each: {other: [fy_mult, fy_regularized]}
  - paper: Trained on small instances, the additive model does as well on large ones.
    if: gaps.fy_add.test < gaps.fy_add.train
    context: *sizes
  - paper: The pipeline takes far less time than the heuristics, which we take as a tenth.
    if: 10 * gaps.fy_add.ms < gaps.{rule}.ms
    each: {rule: *heuristics}
    why_not: Our heuristics are compiled, and computing the 27 features is not free.
  - paper: Its models beat that of Parmentier and T'kindt on the test set.
    untested: We do not have that model's weights. The paper quotes 2.32% in training and 1.93% in test.

figures:
  histograms:
    title: Gaps with additive noise, for seed 0
    kind: histograms
    model: fy_add
    panels: [{set: train}, {set: test, to: *heuristics}]
