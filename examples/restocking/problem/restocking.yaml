_target_: restocking.Restocking
fortnights: 40  # in each split

meta:
  about: Which vending machines to refill each day
  models: [mlp, linear, own]
  targets: [y_true]
  tuned:
    - set: {trainer: {epochs: 8, lr: 0.02, test_every: 0}}
    - when: {model: [mlp, linear]}
      set: {model: {bias: true}}
