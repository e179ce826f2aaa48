title: Dispatch with a limited fleet
about: >-
  Ten vans that carry 145 each serve days of 25 candidate orders an hour, and may go again once
  they are back. A day costs its seconds of driving, and 7,200 for each order that is never served.
  This study is not in the paper. The fleet and that price are made up. With problem.data.path set to
  the repository of EURO Meets NeurIPS 2022, the networks are real, and the test days are drawn on
  those of its final; without it, they are generated. The notes below say which.
problem: dispatch
files_from: inferopt.problems.dispatch.firm.example.write_fleet
overrides: [problem.unserved_cost=7200, problem.data.orders_per_wave=25, problem.data.n_train=128,
            problem.data.n_val=32]
training: [problem.data.n_test=0]  # the test days are played once, for all models
quick: [problem.data.n_train=2, problem.data.n_val=1, problem.data.n_test=2,
        problem.data.orders_per_wave=8, problem.search.trial_iterations=50, trainer.epochs=1,
        problem.experience.iterations=50]

models:
  model: {label: Our model}
rules:
  classifier: "Baseline: a classifier's probability as the prize"
  sampling: "Baseline: sampled future orders"
  prize_rule: "Baseline: a tuned prize rule"
  greedy: "Baseline: greedy"
  lazy: "Baseline: lazy"
sets:
  test: {timed: true, parts: 2}

tables:
  costs:
    title: Test days
    columns:
      cost: {label: Mean cost per day (s), set: test, of: cost, digits: 0}
      unserved: {label: Unserved orders per day, set: test, of: unserved_orders}
      hours: {label: Hours driven per day, set: test, of: hours_driven, digits: 1}
      gap: {label: Gap (%), set: test}
      ms: {label: "Per wave, mean (ms)", set: test, of: ms, digits: 0}
    note: >-
      The baselines get as many iterations of the same search for each order as the model, and
      sampling gets them for its sampled orders too. All three tuned rules price the vans' time, and
      are tuned on the validation days. The prize rule and the classifier then learn from whole days,
      as the model does. Times are of one core.

learning:
  cost:
    <<: &cost {set: test, of: cost, digits: 0, model: model}
    label: Cost per day (s)
    against: [classifier, sampling, prize_rule, greedy, lazy]
  cost_prize_rule: {<<: *cost, label: "The same, against the prize rule", against: [prize_rule]}
  cost_classifier: {<<: *cost, label: "The same, against the classifier", against: [classifier]}
  cost_sampling: {<<: *cost, label: "The same, against sampling", against: [sampling]}
  cost_greedy: {<<: *cost, label: "The same, against greedy", against: [greedy]}
  unserved_prize_rule:
    <<: &unserved {set: test, of: unserved_orders, digits: 2, model: model}
    label: Unserved orders per day, against the prize rule
    against: [prize_rule]
  unserved_classifier: {<<: *unserved, label: "The same, against the classifier", against: [classifier]}
  unserved_sampling: {<<: *unserved, label: "The same, against sampling", against: [sampling]}
  unserved_greedy: {<<: *unserved, label: "The same, against greedy", against: [greedy]}

figures:
  day:
    title: A whole day
    kind: episode
    model: model
