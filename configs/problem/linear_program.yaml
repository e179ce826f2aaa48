_target_: inferopt.problems.linear_program.LinearProgram
model_file: null    # MPS or CPLEX LP
sense: null         # max or min, in place of the model file's
time_limit: 10.0    # seconds per solve
categorical: []     # columns of numbers that are really categories
ignore: []          # columns that are not features
per_variable: auto  # separate weights for each variable; auto if no feature tells them apart
intercepts: true    # an intercept for each variable
start: two_stage    # the model corrects the stack, or else the tuned ridge regression; or zero
split_by: auto      # with no column split: time if the table tells it, and else random; or none
judged_by: total    # the gap that chooses epochs, baselines and the verdict; or mean
confirm: []         # columns that mean what they seem to, where the command doubts it
constant: null      # of the objective, in place of the model file's
opposite_signs: null  # negate or keep, where a column's sign is not that of the model file
allow_unusual: false  # go on with features that are blank, or far outside their training range
chosen: {}          # the settings of baselines that are not to be tuned, as `refit` fills them in
columns: {}         # your headers, where they differ from ours, such as problem.columns.objective=Price
time: null          # the column of time stamps, if the table has a row for each step of time
period: 1D          # of one instance
series: {}          # the column of each family of unknowns, such as problem.series.sold=price
current: {}         # the column of your own forecast of each, such as problem.current.sold=ours
past_only: []       # columns that are known only afterwards, and serve through their lags
known_after: null   # the periods after which an outcome is known; without it there are no lags
test_from: null     # the date or the id of the first test instance; all before it are learned from
time_zone: null     # that of the periods, such as Europe/Berlin, for stamps with an offset
stamps: null        # start or end: which side of its step a stamp marks, where that is in doubt
finer_steps: null   # mean or sum: how a demand is merged into the steps of the model
stack: true         # fit the stack, which is a baseline and the start of the network
invariants: true    # forecasts keep the bounds and orderings of every training day
data:
  path: null        # one row per instance, or per instance and variable
  n_train: null     # caps on the splits
  n_val: null
  n_test: null
  seed: 0

meta:
  about: Your own LP or MILP, with an objective predicted from a table
  models: [linear, mlp, link]
  oracles: [or_tools]
  methods: [or_tools]
  layers: [perturbed_add, none]
  losses: [spo_plus, fenchel_young, mse]
  targets_from: inferopt.problems.programs.cases.files.targets_in
  refits: true
  fair_start: [problem.start=zero]
  tuned:
    - when: {model: [linear, mlp]}
      set: {model: {bias: true}}
    - set: {trainer: {epochs: 15, batch_size: 16, min_steps: 20, lr: 0.05}}
    - set: {trainer: {solve_ratio: auto, validate_every: auto, scored_train: 32}}
    - when: {layer: [perturbed_add, perturbed_mult, imle]}
      set: {layer: {nb_samples: 4}, trainer: {epochs: 10}}
    - when: {model: mlp}
      set: {trainer: {lr: 0.01}}
    - when: {model: link}
      set: {problem: {start: zero}, trainer: {lr: 0.002}}
