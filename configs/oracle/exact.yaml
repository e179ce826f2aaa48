_target_: inferopt.problems.suite.ExactOracle

meta:
  about: The standard benchmarks' exact solvers, on all threads
  states_constraints: true
