title: Unknown demand
about: >-
  A plan is fixed before demand is known, and the mismatch is paid for. This study is not in the
  paper. Every case has the same defaults. In the four named cases demand, calendar and weather are
  real, and prices and capacities are made up. A regret is a day's cost less that with perfect
  foresight. Intervals allow for the correlation between neighbouring days.
problem: stochastic_program
bare: true
quick: [problem.data.n_train=20, problem.data.n_val=4, problem.data.n_test=4, problem.scenarios=3,
        trainer.epochs=1]
files_from: inferopt.problems.stochastic_program.example.write_example

cases:
  yaz:
    label: A restaurant (yaz)
    overrides: [problem.model_file=data/demand/yaz/model.lp,
                problem.data.path=data/demand/yaz/days.csv, problem.first_stage=prep_*,
                problem.stack=false, problem.invariants=false]
  bakery:
    label: A bakery's eight stores (bakery)
    overrides: [problem.model_file=data/demand/bakery/model.lp,
                problem.data.path=data/demand/bakery/days.csv, problem.first_stage=send_*,
                problem.stack=false, problem.invariants=false]
  pjm:
    label: A power plant (pjm)
    overrides: [problem.model_file=data/demand/pjm/model.lp,
                problem.data.path=data/demand/pjm/days.csv, "problem.first_stage=[base_*,reserve_*]",
                problem.stack=false, problem.invariants=false]
  bike:
    label: Whole crews for bike rentals (bike)
    overrides: [problem.model_file=data/demand/bike/model.lp,
                problem.data.path=data/demand/bike/days.csv, problem.first_stage=crew_*,
                problem.stack=false, problem.invariants=false]

rules:
  similar_days: "Baseline: the forecast plus 30 errors of similar days"
  quantile: "Baseline: the forecast plus a quantile of its errors"
  forecast: "Baseline: the point forecast, by ridge regression"
  trees: "Baseline: a forest's point forecast"
  history: "Baseline: 30 past days, with no features"

each_case:
  models:
    "{case}": {label: Our model}
  sets:
    "{case}": {models: ["{case}"], timed: true, parts: 2}
  tables:
    "{case}":
      title: "{label}"
      rows: ["{case}", similar_days, quantile, forecast, trees, history]
      columns:
        regret: {label: Regret per day, set: "{case}", of: regret, digits: 1}
        cost: {label: Cost per day, set: "{case}", of: cost, digits: 1}
        ms: {label: Per decision (ms), set: "{case}", of: ms, digits: 1}
  learning:
    "{case}":
      <<: &regret {set: "{case}", of: regret, digits: 1, model: "{case}", in_time_order: true,
                   percent_of: cost, headline: true}
      label: "{label}: regret per day"
      against: [similar_days, quantile, forecast, trees, history]
    "{case}_saving":
      <<: *regret
      label: The same, against the better point forecast
      against: [forecast, trees]
