title: Dynamic dispatch
about: >-
  A model gives each open order a prize, and a search finds the routes that collect the most, less
  their driving time. This study is not in the paper. Its method won EURO Meets NeurIPS 2022 (Baty
  et al., arXiv:2304.00789). With problem.data.path set to that competition's repository, the test
  days are those of its final; without it, they are generated. The notes below say which.
problem: dispatch
training: [problem.data.n_test=0]  # the test days are played once, for all models
quick: [problem.data.n_train=2, problem.data.n_val=1, problem.data.n_test=2,
        problem.data.orders_per_wave=8, problem.search.trial_iterations=50, trainer.epochs=1]

models:
  model: {label: Fenchel-Young}
rules:
  classifier: "Baseline: a classifier's probability as the prize"
  sampling: "Baseline: sampled future orders"
  prize_rule: "Baseline: a tuned prize rule"
  greedy: "Baseline: greedy"
  lazy: "Baseline: lazy"
sets:
  test: {timed: models, parts: 2}
  short:
    overrides: [problem.data.n_test=10, problem.search.iterations=2000]
    <<: &timed {timed: true, seeds: 1, rules: [classifier, sampling, prize_rule, greedy]}
  medium: {overrides: [problem.data.n_test=10, problem.search.iterations=10000], <<: *timed}
  long: {overrides: [problem.data.n_test=10, problem.search.iterations=80000], <<: *timed}

tables:
  costs:
    title: Test days
    columns:
      cost: {label: Mean driving time per day (s), set: test, of: cost, digits: 0}
      gap: {label: Gap (%), set: test}
      ms: {label: "Per wave, mean (ms)", set: test, of: ms, digits: 0}
      slowest: {label: "Per wave, slowest (ms)", set: test, of: max_ms, stat: max, digits: 0}
    quoted:
      only_on: {kind: competition, count: 100}
      rows:
        "Quoted: Kléopatra, the winner": {cost: 348832}
        "Quoted: iterative conditional dispatch (Lan et al.)": {cost: 351219}
        "Quoted: the second team": {cost: 358161}
        "Quoted: the organisers' greedy policy": {cost: 399725}
        "Quoted: the organisers' classifier": {cost: 445308}
        "Quoted: the organisers' lazy policy": {cost: 620735}
        "Quoted: hindsight (Lan et al.)": {cost: 328348}
      note: >-
        Quoted costs are from the organisers' result files and from leonlan/dynamic-dispatch-waves.
        Teams had 120 s per wave, on other machines than ours.
    note: >-
      The baselines get as many iterations of the same search as the model, and are tuned on the
      validation days. Times are of one core.

learning:
  cost: {label: Driving time per day (s), set: test, of: cost, model: model,
         against: [classifier, sampling, prize_rule, greedy]}

figures:
  cost_vs_time:
    title: Cost against seconds per wave
    kind: effort
    sets: [short, medium, long]
    methods: [model, classifier, sampling, prize_rule, greedy]
    labels: {x: Seconds per wave, y: Mean driving time per day (s)}
  day:
    title: A whole day
    kind: episode
    model: model
