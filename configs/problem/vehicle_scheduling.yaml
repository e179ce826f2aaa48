_target_: inferopt.problems.vehicle_scheduling.VehicleScheduling
features: extended   # the paper's 20 and three more; or paper, or two_pass
decoder: rematch     # the search that improves a model's routes; or none
heuristic: rematch   # what labels=auto takes above 25 tasks; or the paper's local_search
vehicle_cost: 1000.0
delay_cost: 2.0      # per minute
travel_path: null    # a table from,to,minutes that goes with your timetables
speed_kmh: 30.0      # in a straight line, where places are longitudes and latitudes
coordinates: null    # of x and y: minutes of travel, or degrees; null is minutes, if they look so
columns: {}          # your headers, where they differ from ours, such as problem.columns.start=Leaves
data:
  path: null         # a folder with train, val and test subfolders; null generates timetables
  n_tasks: 25
  n_scenarios: null  # the paper's: 50 from 50 to 299 tasks, else 10
  labels: auto       # a method; auto is exact, but the heuristic above 25 tasks
  label_seconds: 10.0
  n_train: 50
  n_val: 50
  n_test: 50
  seed: 0

meta:
  about: Chaining timed tasks into vehicle routes, under random delays
  models: [linear, mlp]
  oracles: [assignment, min_cost_flow]
  methods: [exact, deterministic, local_search, one_step, rematch, milp, column_generation]
  layers: [perturbed_add, none]
  losses: [fenchel_young, mse]
  targets: [y_true]
  no_gradient_at_first: [perturbed_mult]  # layers that cannot move θ = 0 without a target
  tuned:
    - set: {trainer: {epochs: 80, batch_size: 2, lr: 0.05}}
    - when: {loss: [fenchel_young, ssvm, generic]}
      set: {trainer: {epochs: 50, lr: 0.3}}
