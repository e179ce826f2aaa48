_target_: inferopt.problems.stochastic_program.StochasticProgram
model_file: null      # one day's model with both stages, in MPS or CPLEX LP
first_stage: []       # the names or globs of the variables that are decided before demand is known
shortfall_cost: null  # the price of each unit by which a constraint with an unknown is missed
scenarios: 30         # that the baselines history and similar_days plan for
sense: null           # max or min, in place of the model file's
time_limit: 10.0      # seconds per solve
categorical: []       # columns of numbers that are really categories
ignore: []            # columns that are neither features nor unknowns
split_by: auto        # with no column split: time if the table tells it, and else random; or none
time_from: any        # what tells the time for split_by=auto; or dates, for ids that are whole dates
confirm: []           # columns that mean what they seem to, where the command doubts it
constant: null        # of the objective, in place of the model file's
opposite_signs: null  # negate or keep, where a column's sign is not that of the model file
allow_unusual: false  # go on with features that are blank, or far outside their training range
columns: {}           # your headers, where they differ from ours, such as problem.columns.value=Sold
chosen: {}            # penalty, trees, quantile or leaf_size, if it is not to be tuned
time: null            # the column of time stamps, if the table has a row for each step of time
period: 1D            # of one instance
series: {}            # the column of each family of unknowns, such as problem.series.sold=price
current: {}           # the column of your own forecast of each, such as problem.current.sold=ours
past_only: []         # columns that are known only afterwards, and serve through their lags
known_after: null     # the periods after which an outcome is known; without it there are no lags
test_from: null       # the date or the id of the first test instance; all before it are learned from
time_zone: null       # that of the periods, such as Europe/Berlin, for stamps with an offset
stamps: null          # start or end: which side of its step a stamp marks, where that is in doubt
finer_steps: null     # mean or sum: how a demand is merged into the steps of the model
stack: true           # fit the stack, which is a baseline and the start of the network
invariants: true      # forecasts keep the bounds and orderings of every training day
data:
  path: null          # one row per day, or per day and unknown
  n_train: null       # caps on the splits
  n_val: null
  n_test: null
  seed: 0

meta:
  about: Your own two-stage LP or MILP, with demand that is unknown when you commit
  models: [scenarios]
  oracles: [scenarios]
  methods: [extensive_form]
  layers: [none, perturbed_add]
  losses: [realised_cost, expected_cost]
  targets: []
  refuses: {regularized: scenarios are no linear objective that could be regularised}
  refits: true
  tuned:
    - set: {trainer: {epochs: 15, batch_size: 32, lr: 0.003, schedule: constant}}
    - set: {trainer: {scored_train: 32, test_every: 0}}
    - when: {layer: perturbed_add}
      set: {layer: {epsilon: 0.3, nb_samples: 4}}
    - when: {layer: perturbed_mult}
      set: {layer: {epsilon: 0.03, nb_samples: 4}}
