_target_: inferopt.problems.modelling.encoders.LinearEncoder
bias: false           # true also centres the features
scale_features: true  # by their deviation in training; false takes them as they are
start: zero           # or random, for PyTorch's usual first weights

meta:
  about: The paper's linear model
