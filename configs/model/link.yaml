_target_: inferopt.problems.modelling.encoders.LinkEncoder

meta:
  about: An offset plus the exponential of a linear model, started from the baseline link
