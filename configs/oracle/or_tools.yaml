_target_: inferopt.problems.linear_program.ProgramOracle

meta:
  about: Your LP or MILP on OR-Tools, on all threads
  states_constraints: true
