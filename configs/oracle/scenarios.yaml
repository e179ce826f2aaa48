_target_: inferopt.problems.stochastic_program.DayOracle

meta:
  about: The best first stage of your model for a few scenarios, on all threads
