epochs: 50
stop_epoch: null    # ends the training early, on the schedule of all the epochs
patience: null      # ends it after so many validations in a row with no gain
batch_size: 16
min_steps: 1        # per epoch; a training set too small for them is gone over several times
shuffle: numpy      # or torch, for the very batches of a DataLoader, as in published experiments
optimizer: adam     # or sgd, for plain gradient descent; or a node such as {_target_: torch.optim.RMSprop}
lr: 0.01            # the starting rate
schedule: cosine    # or constant
weight_decay: 0.0
clip_norm: null     # cap on the gradient's norm
solve_ratio: 1.0    # share of training's queries that the solver gets; a pool answers the rest. Or auto
neighbours: 0       # smooths each training target over so many nearest instances, at a solve each
validate_every: 1   # epochs between validations; or auto, to keep them from costing more than training
scored_train: null  # training instances in the train curve; the kept model is scored on all
test_every: 5       # epochs between points of the test curve; 0 tests the kept model only
device: auto        # a GPU if there is one; or cpu, cuda, cuda:1, mps
precision: float32  # of the encoder's training pass; or bfloat16, or auto for where it is native
threads: null       # all cores
oracle_workers: 1   # processes that share the solves of a slow Python oracle
checkpoint_seconds: 5.0  # least time between checkpoints, which are taken between epochs
dagger_every: 0     # with several stages: epochs between rounds of DAgger; 0 imitates the expert alone
dagger_episodes: 20  # training scenarios that each round plays, and has the expert label

meta:
  search: [lr]
