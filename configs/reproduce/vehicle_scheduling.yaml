title: Stochastic vehicle scheduling
about: >-
  A linear model prices the links between tasks, and a matching turns the prices into routes. The
  paper's six models have its 20 features and its settings, with the authors' plain gradient descent
  for experience. Retuned rows have our defaults: Adam, ε = 1 and a baseline for the gradient.
  Our default model adds three features, imitates optima of 25 tasks, and
  ends with the rematch search as its decoder. The two-pass model adds three more, from the routes of
  a first pass, and imitates rematch on 100 tasks. The padded rule is tuned on validation timetables
  of the size that it is tested on.
problem: vehicle_scheduling
quick: [problem.data.n_train=2, problem.data.n_val=1, problem.data.n_test=1,
        problem.data.n_scenarios=3, trainer.epochs=2]

models:
  imitation_25: {label: Imitation on 25 tasks, overrides: [experiment=vehicle_imitation_25]}
  imitation_50: {label: Imitation on 50 tasks, overrides: [experiment=vehicle_imitation_50]}
  imitation_100: {label: Imitation on 100 tasks, overrides: [experiment=vehicle_imitation_100]}
  experience_25: {label: Experience on 25 tasks, overrides: [experiment=vehicle_experience_25]}
  experience_50: {label: Experience on 50 tasks, overrides: [experiment=vehicle_experience_50]}
  experience_100: {label: Experience on 100 tasks, overrides: [experiment=vehicle_experience_100]}
  retuned_25:
    label: "Experience on 25 tasks, retuned"
    overrides: [problem.features=paper, problem.decoder=none, problem.heuristic=local_search,
                problem.data.n_tasks=25, loss=expected_cost]
  retuned_50:
    label: "Experience on 50 tasks, retuned"
    overrides: [problem.features=paper, problem.decoder=none, problem.heuristic=local_search,
                problem.data.n_tasks=50, loss=expected_cost]
  retuned_100:
    label: "Experience on 100 tasks, retuned"
    overrides: [problem.features=paper, problem.decoder=none, problem.heuristic=local_search,
                problem.data.n_tasks=100, loss=expected_cost]
  epsilon_tenth:
    label: "The same with ε = 0.1"
    overrides: [problem.features=paper, problem.decoder=none, problem.heuristic=local_search,
                problem.data.n_tasks=25, loss=expected_cost, layer.epsilon=0.1]
  epsilon_10:
    label: "The same with ε = 10"
    overrides: [problem.features=paper, problem.decoder=none, problem.heuristic=local_search,
                problem.data.n_tasks=25, loss=expected_cost, layer.epsilon=10]
  epsilon_50:
    label: "The same with ε = 50"
    overrides: [problem.features=paper, problem.decoder=none, problem.heuristic=local_search,
                problem.data.n_tasks=25, loss=expected_cost, layer.epsilon=50]
  imitation_retuned_25:
    label: "Imitation on 25 tasks, retuned"
    overrides: [problem.features=paper, problem.decoder=none, problem.heuristic=local_search,
                problem.data.n_tasks=25]
  imitation_retuned_50:
    label: "Imitation on 50 tasks, retuned"
    overrides: [problem.features=paper, problem.decoder=none, problem.heuristic=local_search,
                problem.data.n_tasks=50]
  imitation_retuned_100:
    label: "Imitation on 100 tasks, retuned"
    overrides: [problem.features=paper, problem.decoder=none, problem.heuristic=local_search,
                problem.data.n_tasks=100]
  undecoded: {label: "Our default, with no decoder", overrides: [problem.decoder=none]}
  two_pass: {label: "Two passes, with no decoder", overrides: [experiment=vehicle_two_pass, problem.decoder=none]}
  default: {label: Our default}
rules:
  padded_decoded: "Baseline: padded, with the decoder"
  padded: "Baseline: padded"
  one_step: "Baseline: one_step"
  local_search: "Baseline: local_search"
  deterministic: "Baseline: deterministic"
sets:  # gaps above 25 tasks are to the paper's local search
  decoded_1000:
    overrides: [problem.heuristic=local_search, problem.data.n_tasks=1000]
    <<: &decoded {models: [default], rules: [padded_decoded, padded], timed: true}
    parts: 2
  decoded_100: {overrides: [problem.heuristic=local_search, problem.data.n_tasks=100], <<: *decoded}
  decoded_25: {overrides: [problem.data.n_tasks=25], <<: *decoded}
  tasks_1000:
    overrides: [problem.heuristic=local_search, problem.data.n_tasks=1000]
    <<: &undecoded
      models: [imitation_25, imitation_50, imitation_100, experience_25, experience_50,
               experience_100, retuned_25, retuned_50, retuned_100, undecoded, two_pass]
      rules: &rules [padded, one_step, local_search, deterministic]
  tasks_750: {overrides: [problem.heuristic=local_search, problem.data.n_tasks=750], <<: *undecoded}
  tasks_500: {overrides: [problem.heuristic=local_search, problem.data.n_tasks=500], <<: *undecoded}
  tasks_300: {overrides: [problem.heuristic=local_search, problem.data.n_tasks=300], <<: *undecoded}
  tasks_200: {overrides: [problem.heuristic=local_search, problem.data.n_tasks=200], <<: *undecoded}
  tasks_100:
    overrides: [problem.heuristic=local_search, problem.data.n_tasks=100]
    <<: &small
      models: [imitation_25, imitation_50, imitation_100, imitation_retuned_25, imitation_retuned_50,
               imitation_retuned_100, experience_25, experience_50, experience_100, retuned_25,
               retuned_50, retuned_100, undecoded, two_pass]
      rules: *rules
      timed: true
  tasks_50: {overrides: [problem.heuristic=local_search, problem.data.n_tasks=50], <<: *small}
  tasks_25: {overrides: [problem.heuristic=local_search, problem.data.n_tasks=25], <<: *small}
  noise: {overrides: [problem.data.n_tasks=25], models: &noise [retuned_25, epsilon_tenth, epsilon_10, epsilon_50], rules: []}

tables:
  times:
    title: Run time per instance
    rows: [imitation_25, experience_25, undecoded, two_pass, padded, one_step, local_search, deterministic]
    columns:
      tasks_25: {label: 25 tasks (ms), set: tasks_25, of: ms}
      tasks_50: {label: 50 tasks (ms), set: tasks_50, of: ms}
      tasks_100: {label: 100 tasks (ms), set: tasks_100, of: ms}
    paper:
      imitation_25: [4, 10, 43]
      local_search: [120, 1470, 5280]
    note: A model's time includes its features. The paper times one pipeline, on its own machine.
  gaps:
    title: Mean and maximum gaps, with no decoder
    rows: [imitation_25, imitation_50, imitation_100, imitation_retuned_25, imitation_retuned_50,
           imitation_retuned_100, experience_25, experience_50, experience_100, retuned_25, retuned_50,
           retuned_100, undecoded, two_pass, padded, one_step, local_search, deterministic]
    columns:
      val: &val {label: Validation gap (%), metric: val_gap_pct}
      mean_25: {label: "25 tasks, mean (%)", set: tasks_25}
      max_25: {label: "25 tasks, max (%)", set: tasks_25, stat: max}
      mean_50: {label: "50 tasks, mean (%)", set: tasks_50}
      max_50: {label: "50 tasks, max (%)", set: tasks_50, stat: max}
      mean_100: {label: "100 tasks, mean (%)", set: tasks_100}
      max_100: {label: "100 tasks, max (%)", set: tasks_100, stat: max}
    paper:
      imitation_25: [null, 0.68, 9.46, -0.41, 4.26, -1.02, 2.4]
      imitation_50: [null, 0.49, 3.01, -0.46, 2.34, -1.6, 0.62]
      imitation_100: [null, 0.62, 3.36, -0.14, 9.9, -1.2, 0.11]
      experience_25: [null, 0.45, 4.2, -0.77, 0.63, -2.11, -0.14]
      experience_50: [null, 0.43, 3.04, -0.78, 0.74, -2.06, -0.22]
      experience_100: [null, 0.43, 3.28, -0.83, 0.97, -2.06, -0.29]
    note: >-
      The validation gap is at the size that a model was trained on. There is no two-stage baseline,
      as links have no true prices to fit.
  noise:
    title: How ε changes learning by experience
    rows: *noise
    columns:
      val: *val
      gap: {label: "25 tasks, mean gap (%)", set: noise}
  cost_per_task:
    title: Cost per task, with no decoder
    rows: [imitation_25, imitation_50, imitation_100, experience_25, experience_50, experience_100,
           retuned_25, retuned_50, retuned_100, undecoded, two_pass, padded, one_step, local_search,
           deterministic]
    columns:
      tasks_25: {label: 25 tasks, set: tasks_25, of: cost_per_task, digits: 1}
      tasks_50: {label: 50 tasks, set: tasks_50, of: cost_per_task, digits: 1}
      tasks_100: {label: 100 tasks, set: tasks_100, of: cost_per_task, digits: 1}
      tasks_200: {label: 200 tasks, set: tasks_200, of: cost_per_task, digits: 1}
      tasks_300: {label: 300 tasks, set: tasks_300, of: cost_per_task, digits: 1}
      tasks_500: {label: 500 tasks, set: tasks_500, of: cost_per_task, digits: 1}
      tasks_750: {label: 750 tasks, set: tasks_750, of: cost_per_task, digits: 1}
      tasks_1000: {label: 1000 tasks, set: tasks_1000, of: cost_per_task, digits: 1}
    paper:
      imitation_25: [274.72, 225.29, 207.14, 194.46, 186.68, 182.56, 178.57, 177.3]
      imitation_50: [274.27, 225.23, 205.97, 195.78, 193.12, 194.48, 196.99, 199.38]
      imitation_100: [274.61, 225.87, 206.8, 197.97, 195.53, 207.02, 219.34, 227.14]
      experience_25: [274.19, 224.55, 204.9, 191.86, 184.71, 181.29, 178.0, 177.02]
      experience_50: [274.12, 224.51, 205.0, 191.85, 184.3, 180.48, 176.96, 176.0]
      experience_100: [274.13, 224.41, 205.0, 191.85, 184.63, 181.08, 177.81, 176.74]
    note: A vehicle costs 1000, and a minute of expected delay 2.
  decoded:
    title: With the decoder
    rows: [default, padded_decoded, padded]
    columns:
      gap_25: {label: "25 tasks, mean gap (%)", set: decoded_25, digits: 3}
      tasks_100: {label: "100 tasks, cost per task", set: decoded_100, of: cost_per_task}
      tasks_1000: {label: "1000 tasks, cost per task", set: decoded_1000, of: cost_per_task}
      ms: {label: "1000 tasks, mean time (ms)", set: decoded_1000, of: ms, digits: 0}
      slowest: {label: "1000 tasks, slowest (ms)", set: decoded_1000, of: ms, stat: max, digits: 0}

learning:
  two_pass_100: {label: "No decoder, cost per task at 100 tasks", set: tasks_100, of: cost_per_task,
                 model: two_pass, against: &quick [padded, one_step, deterministic]}
  two_pass_1000: {label: "No decoder, cost per task at 1000 tasks", set: tasks_1000, of: cost_per_task,
                  model: two_pass, against: *quick, headline: true}
  decoded_100: {label: "Decoded, cost per task at 100 tasks", set: decoded_100, of: cost_per_task,
                model: default, against: [padded_decoded, padded]}
  decoded_1000: {label: "Decoded, cost per task at 1000 tasks", set: decoded_1000, of: cost_per_task,
                 model: default, against: [padded_decoded, padded], headline: true}

claims:
  - paper: A trained pipeline is far faster than local search, which we take as ten times.
    if: 10 * times.imitation_25.tasks_{size} < times.local_search.tasks_{size}
    each: {size: &sizes [25, 50, 100]}
    context: Our local search is compiled, and makes its 10,000 moves in milliseconds.
  - paper: Every imitation model is within 1% of the optimum at 25 tasks.
    if: gaps.imitation_{trained}.mean_25 < 1
    each: {trained: *sizes}
    why_not: Models trained on larger timetables imitate local search, not optima.
  - paper: At 50 and 100 tasks, imitation models beat the local search that labels them.
    if: gaps.imitation_{trained}.mean_{size} < 0
    each: {trained: *sizes, size: [50, 100]}
    why_not: A linear model cannot follow how delays spread along a route.
  - paper: Imitating optima of 25 tasks gives a cost per task that keeps falling up to 1000 tasks.
    if: &falls >-
      cost_per_task.{model}.tasks_1000 < cost_per_task.{model}.tasks_500
      < cost_per_task.{model}.tasks_300 < cost_per_task.{model}.tasks_100
    each: {model: [imitation_25]}
    why_not: Small timetables say little about long routes.
  - paper: Imitating local search gives models that get worse beyond 300 tasks.
    if: cost_per_task.imitation_{trained}.tasks_300 < cost_per_task.imitation_{trained}.tasks_1000
    each: {trained: [50, 100]}
    why_not: At the paper's small rate, a model may stop before it has copied the search's faults.
  - paper: On the largest timetables, imitation on 100 tasks does worse than on 50.
    if: cost_per_task.imitation_50.tasks_1000 < cost_per_task.imitation_100.tasks_1000
    why_not: How far such a model drifts depends on the seed.
  - paper: Experience gives lower mean and maximum gaps than imitation on the same data.
    if: gaps.experience_{trained}.{stat}_{size} < gaps.imitation_{trained}.{stat}_{size}
    each: {trained: *sizes, stat: [mean, max], size: *sizes}
    context: &too_noisy >-
      At the paper's ε and rate, training is far from its end after 200 epochs, as the curves of the
      expected cost show. The retuned rows get there, and do about as well as imitation.
    why_not: The authors' random first weights, or the scale of their features, made up for that.
  - paper: By experience, every model's cost per task keeps falling up to 1000 tasks.
    if: *falls
    each: {model: [experience_25, experience_50, experience_100]}
    context: *too_noisy
  - paper: Learning by experience is sensitive to ε, which we take as twice the gap at its 50 as at our 1.
    if: 2 * noise.retuned_25.gap < noise.epsilon_50.gap
    why_not: Adam and a baseline for the gradient make it less so.

figures:
  map:
    title: An instance on its map
    kind: instance
    overrides: [problem.data.n_tasks=10]
    draw: inferopt.problems.vehicle_scheduling.plot.plot_map
  schedules:
    title: Three schedules of one timetable
    kind: instance
    overrides: [problem.data.n_tasks=50]
    draw: inferopt.problems.vehicle_scheduling.plot.plot_schedules
    methods: {local_search: Local search, imitation_50: By imitation, retuned_50: "By experience, retuned"}
    takes: [decisions]
  training_by_imitation:
    title: Training by imitation
    kind: curves
    against: epoch
    baseline: padded
    sets: [tasks_25, tasks_50, tasks_100]
    panels:
      loss: Fenchel-Young loss (units of θ)
      train_gap_pct: Mean train gap (%)
      val_gap_pct: Mean validation gap (%)
    lines: [[imitation_25], [imitation_50], [imitation_100]]
  training_by_experience:
    title: Training by experience
    kind: curves
    against: epoch
    baseline: padded
    sets: [tasks_25, tasks_50, tasks_100]
    panels:
      loss: Expected cost (1000 a vehicle, 2 a minute late)
      train_gap_pct: Mean train gap (%)
      val_gap_pct: Mean validation gap (%)
    lines: [[experience_25, retuned_25], [experience_50, retuned_50], [experience_100, retuned_100]]
