_target_: inferopt.problems.dispatch.Dispatch
network_path: null  # a VRPLIB or Solomon file: the network of your open orders, or of your history
now: null           # for predict: when the vehicles leave, in seconds since midnight or as 9:00
columns: {}         # your headers, where they differ from ours, such as problem.columns.close=Due
split_by: content   # a network counts once, whatever its files are called; or name, for each file
public_networks: 80  # of the competition's, the first so many by name; null takes all
depot: null         # [latitude, longitude]: orders then have those too, and need no network
speed_kmh: 30.0     # of vans that drive between such addresses in straight lines
travel_path: null   # a table from,to,minutes of road times between places that have names
fleet_path: null    # a table vehicle,capacity,start,end, and optionally fixed_cost; null is unlimited
wave_minutes: 60    # waves are at multiples of this since midnight
service_minutes: 0.0  # for orders that have no service time
cost_per_hour: null   # of driving; with it costs are in money, and without it in seconds of driving
unserved_cost: null   # the price of an order that is never served; a fleet needs it
blur_km: 1.0        # a model keeps typical orders with their addresses on a grid this wide; 0 is exact
prizes:             # corrects the learned prizes when deciding; the run chooses those left null
  scale: null       # multiplies each prize
  fade: null        # multiplies it again for each wave still to come
  bonus: null       # seconds that are then added
experience:         # then the model and the classifier learn from the cost of whole training days
  epochs: 6         # passes over those days, with two candidates on each; 0 turns this off
  iterations: 3000  # of the search, per wave
  noise: 50.0       # seconds by which a candidate's prizes differ, on average
  step: 2.5         # seconds by which one day moves them, at first
search:             # the baselines get the same effort as the model
  iterations: 80000          # per wave, in predict and on test days
  chains: 2                  # runs that share those iterations, side by side on threads
  trial_iterations: 10000    # per wave, on training and validation days
  training_iterations: 1000  # per oracle call of a training step
  hindsight_iterations: 300  # per order, for the expert's plan of a day
  seed: 0
data:
  path: null        # a folder of networks, such as the competition's, or a history; null generates
  orders_per_wave: 100  # drawn at each wave of a network's day; those too late are dropped
  n_train: 256      # days
  n_val: 24
  n_test: 100
  seed: 0

meta:
  about: Which orders leave at each wave, and on which routes, as more arrive
  models: [mlp, linear]
  oracles: [prize_search, pyvrp]
  methods: [search, pyvrp]
  layers: [perturbed_add, none]
  losses: [fenchel_young, mse]
  targets: [y_true]
  refuses:
    expected_cost: a wave's own cost ignores the orders that it leaves for later
  no_gradient_at_first: [perturbed_mult]  # layers that cannot move θ = 0 without a target
  tuned:
    - set: {trainer: {epochs: 8, batch_size: 4, lr: 0.003, test_every: 0}}
    # Before the correction, validation would favour any epoch whose prizes happen to be high.
    - set: {trainer: {validate_every: 8}}
    - when: {model: mlp}
      set: {model: {width: 64, depth: 2, bias: true}}
    - when: {model: linear}
      set: {model: {bias: true}}
    - when: {layer: [perturbed_add, perturbed_mult, imle]}
      set: {layer: {epsilon: 0.4, nb_samples: 1}}
    - when: {layer: regularized}
      set: {layer: {strength: 0.5, max_iterations: 20, tolerance: 0.05}}
    - when: {problem.data.path: null}
      set:
        problem:
          search: {iterations: 8000, trial_iterations: 2000, training_iterations: 300, hindsight_iterations: 100}
          experience: {iterations: 300}
          data: {n_train: 24, n_val: 6, n_test: 10}
