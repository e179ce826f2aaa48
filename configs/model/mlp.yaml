_target_: inferopt.problems.modelling.encoders.MLPEncoder
width: 32
depth: 1     # hidden layers
bias: false
scale_features: true

meta:
  about: The linear model plus a small neural network
