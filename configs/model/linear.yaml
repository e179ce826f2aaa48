_target_: inferopt.problems.modelling.encoders.LinearEncoder
bias: false  # true also centres the features

meta:
  about: The paper's linear model, on features scaled by their training deviation
