_target_: inferopt.problems.dispatch.PyVRP
iterations: 1000  # PyVRP's own, in every call; the baselines keep our search
seed: 0

meta:
  about: Prize-collecting routes by PyVRP, as a reference; needs the pyvrp extra
