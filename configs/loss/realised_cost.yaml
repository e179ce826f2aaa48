_target_: inferopt.problems.stochastic_program.RealisedCostLoss

meta:
  about: What a plan for scenarios costs once demand is known, with its exact gradient
  layer_kinds: [none]
  layer_reason: differentiates the program itself
  oracles: [scenarios]
  search: []  # only the learning rate
