_target_: inferopt.problems.stochastic_program.ScenarioEncoder
scenarios: 2
width: 32
offset_rate: 6.7  # how many times faster than the weights the part learns that all days share

meta:
  about: A small network that writes a few scenarios around a forecast
