_target_: inferopt.problems.modelling.encoders.LinearEncoder
bias: false           # true also centres the features
scale_features: true  # by their deviation in training; false takes them as they are

meta:
  about: The paper's linear model
