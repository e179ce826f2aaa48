title: Single-machine scheduling
about: >-
  A model scores each job, and the jobs run in that order. The paper's three models are linear, on
  its 27 raw features, with no decoder, and have its settings. A retuned row trains for 30 epochs,
  with the smoothing that is best on validation data. Our default corrects the `spt` order, and then
  decodes it.
problem: machine_scheduling
training: [problem.data.n_test=0]  # the large test set is scored once, for all models
quick: [problem.data.sizes=12, "problem.data.test_sizes=[12,120]", problem.data.n_train=7,
        problem.data.n_val=2, problem.data.n_test=10, trainer.epochs=2]

models:
  fy_add: {label: Additive noise, overrides: [experiment=machine_fy_add]}
  fy_mult: {label: Multiplicative noise, overrides: [experiment=machine_fy_mult]}
  fy_regularized: {label: Half square norm, overrides: [experiment=machine_fy_regularized]}
  fy_mult_retuned:
    label: Multiplicative noise, retuned
    overrides: [experiment=machine_fy_mult, trainer.epochs=30]
    grid: {layer.epsilon: [0.005, 0.02, 0.05, 0.2]}
  fy_regularized_retuned:
    label: Half square norm, retuned
    overrides: [experiment=machine_fy_regularized, trainer.epochs=30]
    grid: {layer.strength: [0.0002, 0.002, 0.02, 0.2]}
  default: {label: Our default}
rules:
  parmentier_tkindt: "The model of Parmentier and T'kindt"
  srpt: "Baseline: the order of completion in SRPT"
  spt: "Baseline: spt"
  spt_decoded: "Baseline: spt_decoded"
  rdia: "Baseline: rdia"
  rbs: "Baseline: rbs"
  matheuristic: "Baseline: matheuristic"
needs: {parmentier_tkindt: problem.weights_path}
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
      val: {label: Validation gap (%), metric: val_gap_pct}
      small: {label: Gap on new small instances (%), set: small}
      test: {label: Test gap (%), set: test, to: &heuristics [rdia, rbs, matheuristic]}
      bound: {label: Test gap to the bound (%), set: test, of: above_srpt_pct, reference: the SRPT lower bound}
      ms: {label: Test time (ms), set: test, of: ms, digits: 1}
    paper:
      fy_add: [1.68, null, null, -0.26, null, null]
      fy_mult: [3.02, null, null, 0.34, null, null]
      fy_regularized: [1.52, null, null, 0.59, null, null]
      parmentier_tkindt: [2.32, null, null, 1.93, null, null]
    note: >-
      On each instance, rbs has 10 s and matheuristic 0.25 s; the other rules run to their end. The
      paper's test gaps are to its own heuristics. There is no two-stage baseline, as jobs have no
      true scores to fit.

learning:
  small: {label: "Default, gap on small instances (%)", set: small, model: default,
          against: &classical [spt, spt_decoded, rdia], headline: true}
  large: {label: "Default, test gap, with large instances (%)", set: test, to: *heuristics,
          model: default, against: *classical, headline: true}
  undecoded: {label: "No decoder, test gap (%)", set: test, to: *heuristics, model: fy_add, against: [spt, srpt]}

claims:
  - paper: Test gaps are low, which we take as under 1%.
    if: gaps.{model}.test < 1
    each: {model: [fy_add, fy_mult, fy_regularized]}
    context: The retuned rows show what the last two layers reach with less smoothing.
  - paper: With additive noise, the pipeline beats the heuristics on the test set.
    if: gaps.fy_add.test < 0
    context: >-
      Our heuristics are within a few hundredths of a percent of a lower bound, so nothing can beat
      them by the paper's 0.26%. The APRTF rule in the authors' public code takes a flow time for its
      clock, which weakens it.
    why_not: That rule was the paper's reference on the test set.
  - paper: Additive noise gives the best test gap of the three layers.
    if: gaps.fy_add.test < gaps.{other}.test
    each: {other: [fy_mult, fy_regularized, fy_mult_retuned, fy_regularized_retuned]}
    why_not: With little smoothing, the three losses are nearly the same function.
  - paper: Trained on small instances, the additive model does as well on large ones.
    if: gaps.fy_add.test < gaps.fy_add.train
    why_not: Validation on small instances cannot tell which epoch suits large ones.
  - paper: The pipeline takes far less time than the heuristics, which we take as a tenth.
    if: 10 * gaps.fy_add.ms < gaps.{rule}.ms
    each: {rule: *heuristics}
    context: Our heuristics are compiled, and the pipeline's time includes its 27 features.
  - paper: Its models beat that of Parmentier and T'kindt on the test set.
    if: gaps.{model}.test < gaps.parmentier_tkindt.test
    each: {model: [fy_add, fy_mult, fy_regularized]}
    needs: parmentier_tkindt
    context: >-
      The public weights do not give the paper's figures on the public features, several of which
      their authors mark as changed.

figures:
  histograms:
    title: Gaps with additive noise, for seed 0
    kind: histograms
    model: fy_add
    panels: [{set: train}, {set: test, to: *heuristics}]
