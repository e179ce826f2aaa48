_target_: inferopt.problems.bases.user_defined.OwnOracle

meta:
  about: The oracle method of your own problem
  states_constraints: true
