_target_: inferopt.problems.warcraft.Warcraft
symmetries: true  # train on maps transposed and turned at random
grid: null        # cells a side, or [rows, columns], of a scaled picture given to predict
data:
  path: null  # a folder in the official dataset's layout; null generates maps
  size: 12    # cells a side
  n_train: 80
  n_val: 100
  n_test: 200
  seed: 0

meta:
  about: Shortest paths on terrain images
  models: [cnn, resnet]
  oracles: [dijkstra, bellman_ford, networkx]
  methods: [dijkstra, bellman_ford, networkx]
  layers: [perturbed_mult, none]
  losses: [fenchel_young, mse]
  targets: [y_true, theta_true]
  tuned:
    - set: {trainer: {epochs: 40, batch_size: 8, min_steps: 20, lr: 0.03}}
    - when: {loss: [fenchel_young, generic, ssvm]}
      set: {trainer: {lr: 0.1}}
    - when: {layer: perturbed_mult, loss: [fenchel_young, generic]}
      set: {layer: {epsilon: 0.05}}
    - when: {layer: perturbed_mult, loss: fenchel_young}
      set: {trainer: {lr: 0.2, clip_norm: 1.0}}
    - when: {layer: perturbed_add, loss: [fenchel_young, generic]}
      set: {layer: {epsilon: 0.2}}
    - when: {layer: regularized, loss: [fenchel_young, generic]}
      set: {layer: {strength: 0.3}, trainer: {clip_norm: 1.0}}
    - when: {loss: [ssvm, generic]}
      set: {loss: {alpha: 4.0}}
    # A walk that circles on negative cells gives huge gradients: mark it once, or clip them.
    - when: {oracle: bellman_ford, layer: perturbed_add, loss: fenchel_young}
      set: {oracle: {output: mask}}
    - when: {oracle: bellman_ford, loss: [ssvm, generic]}
      set: {oracle: {output: mask}}
    - when: {loss: spo_plus}
      set: {trainer: {lr: 0.05, clip_norm: 1.0}}
    - when: {layer: [perturbed_add, perturbed_mult], loss: [expected_cost, mse]}
      set: {layer: {epsilon: 0.3, nb_samples: 100}}
    - when: {layer: perturbed_mult, loss: expected_cost}
      set: {layer: {epsilon: 0.2}}
    - when: {layer: interpolation}
      set: {layer: {lam: 2.0}}
    - when: {layer: imle}
      set: {layer: {lam: 1.0, epsilon: 0.05}}
    - when: {loss: two_stage}
      set: {trainer: {clip_norm: 1.0}}
    - when: {model: cnn}
      set: {trainer: {lr: 0.03}}
    # Without the decay, SPO+ stalls near a 3% gap for some seeds.
    - when: {model: cnn, loss: [fenchel_young, expected_cost, spo_plus, two_stage]}
      set: {trainer: {weight_decay: 0.3}}
    # The CNN's costs start higher than the ResNet's, so additive noise must be larger to explore.
    - when: {model: cnn, layer: perturbed_add, loss: expected_cost}
      set: {layer: {epsilon: 0.6}}
    - when: {model: cnn, layer: perturbed_add, loss: mse}
      set: {layer: {epsilon: 1.0}}
