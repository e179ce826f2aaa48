# To run this study again, from the same folder: inferopt reproduce FILE.yaml
title: Losses, equally tuned
about: Every loss trains a linear model that has seen no regression. This study is
  not in the paper. SPO+, ranking, perturbation gradient and two-stage learn from
  true objectives, expected cost from a black-box cost, and the others from optimal
  solutions. LAVA also uses the true objectives where variables are whole. The grid
  and the tours are generated. The knapsack has the real Irish electricity prices
  of the ICON challenge, and the battery those of the PJM market.
seeds: 5
seeds_for: {energy: 3, battery: 3}
trials: 6
problems:
  grid: [problem=grid_path, problem.data.degree=6]
  tsp: [problem=tsp]
  energy: [problem=linear_program, problem.model_file=data/energy/knapsack.lp, problem.data.path=data/energy/days.csv, problem.stack=false, problem.invariants=false]
  battery: [problem=linear_program, problem.model_file=data/battery/battery.lp, problem.data.path=data/battery/days.csv, problem.stack=false, problem.invariants=false]
methods:
  spo_plus: [loss=spo_plus]
  listwise: [loss=ranking]
  perturbation_gradient: [loss=perturbation_gradient, loss.scheme=central]
  two_stage: [loss=two_stage]
  fenchel_young: [loss=fenchel_young, layer=perturbed_add, layer.nb_samples=1]
  imle: [loss=mse, layer=imle, layer.nb_samples=1]
  ssvm: [loss=ssvm]
  contrastive: [loss=contrastive]
  cave: [loss=cave, loss.kind=hybrid]
  lava: [loss=lava]
  expected_cost: [loss=expected_cost, layer=perturbed_add, layer.nb_samples=2]
optional: [energy, battery]
