title: Dynamic dispatch
about: >-
  A model gives each open order a prize, and a search finds the routes that collect the most, less
  their driving time. This study is not in the paper. Its method won EURO Meets NeurIPS 2022 (Baty
  et al., arXiv:2304.00789). With problem.data.path set to that competition's repository, the test
  days are those of its final; without it, they are generated. The notes below say which.
problem: dispatch
training: [problem.data.n_test=0]  # the test days are played once, for all models
quick: [problem.data.n_train=2, problem.data.n_val=1, problem.data.n_test=2,
        problem.data.orders_per_wave=8, problem.search.trial_iterations=50, trainer.epochs=1,
        problem.experience.iterations=50]

models:
  model: {label: Our model}
  imitation:
    label: The same with no learning from whole days
    overrides: [problem.experience.epochs=0]
    seeds: 1
  uncorrected:
    label: The same with no correction at all
    overrides: [problem.experience.epochs=0, problem.prizes.scale=1, problem.prizes.fade=1,
                problem.prizes.bonus=0]
    seeds: 1
rules:
  classifier: "Baseline: a classifier's probability as the prize"
  sampling: "Baseline: sampled future orders"
  prize_rule: "Baseline: a tuned prize rule"
  greedy: "Baseline: greedy"
  lazy: "Baseline: lazy"
sets:
  test: {timed: true, parts: 4}
  short:
    overrides: [problem.data.n_test=10, problem.search.iterations=2000]
    <<: &timed {timed: true, seeds: 1, models: [model],
                rules: [classifier, sampling, prize_rule, greedy]}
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
      only_on: &final {kind: competition, count: 100}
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
      validation days. The classifier then learns from whole days, as the model does. Times are of
      one core.
  chosen:
    title: The correction that each run chose
    rows: [model, imitation, uncorrected]
    columns:
      scale: {label: Scale, metric: prizes_scale}
      fade: {label: Fade, metric: prizes_fade}
      bonus: {label: Bonus (s), metric: prizes_bonus, digits: 0}
      adjusted: {label: Share of runs that kept what whole days taught, metric: prizes_adjusted}
      val: {label: Validation gap (%), metric: val_gap_pct}

quoted:
  winner:
    label: Kléopatra, the winner, quoted
    only_on: *final
    # From the organisers' result files, in the order of the final's configs.json.
    costs:
      [199921, 326272, 291958, 403610, 348764, 482054, 303724, 211215, 417690, 311672, 330520,
       372426, 260857, 443737, 201943, 384214, 329127, 314931, 401669, 297576, 413442, 405438,
       392433, 333489, 349043, 518136, 212790, 314888, 307236, 345454, 495765, 332004, 258000,
       304614, 314140, 341320, 400386, 267998, 266214, 313417, 177802, 288050, 425647, 353837,
       213444, 448966, 329665, 315036, 326404, 374506, 351619, 254520, 380837, 430719, 542857,
       360164, 331959, 363667, 417679, 306498, 430250, 454498, 312671, 419353, 401895, 381319,
       534964, 254367, 339075, 415284, 395695, 216827, 482673, 441557, 313655, 290206, 196425,
       222690, 371016, 309152, 326158, 217904, 345024, 373924, 298872, 402020, 443060, 345155,
       322170, 347956, 319350, 305353, 498223, 544793, 301124, 342181, 319280, 432715, 377482,
       322877]

per_instance:
  days: {title: Each day's driving time, set: test, of: cost}

learning:
  cost:
    <<: &driving {set: test, of: cost, digits: 0, model: model}
    label: Driving time per day (s)
    against: [classifier, sampling, prize_rule, greedy]
    headline: true
  winner: {<<: *driving, headline: true, label: "The same, against the winner", against: [winner]}
  experience: {<<: *driving, label: What whole days add, against: [imitation]}
  correction: {<<: *driving, label: What the simple correction adds, model: imitation,
               against: [uncorrected]}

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
