# Published normalised regrets, in percent, which a benchmark quotes where its data is the same.
# They are of linear models, from the result files of Tang and Khalil's CaVE (CPAIOR 2024), at
# github.com/khalil-research/CaVE, branch experiments.
- source: &cave Tang and Khalil (2024)
  when:
    <<: &data {seeds: 10, data.seed: 42, data.split_seed: 135, data.noise: 0.5,
               training_rows: 1000, data.n_test: 1000}
    problem: grid_path
    size: [5, 5]
    data.features: 5
    data.degree: 4
  gaps: {two-stage: 8.82, SPO+: 7.79, Fenchel-Young: 7.68, NCE: 11.34,
         CaVE exact: 10.73, CaVE inner: 8.39, CaVE hybrid: 8.35}
- source: *cave
  when:
    <<: *data
    problem: grid_path
    size: [5, 5]
    data.features: 5
    data.degree: 6
  gaps: {two-stage: 12.58, SPO+: 7.72, Fenchel-Young: 7.86, NCE: 13.78,
         CaVE exact: 11.30, CaVE inner: 8.89, CaVE hybrid: 8.84}
- source: *cave
  when:
    <<: *data
    problem: tsp
    size: 20
    data.features: 10
    data.degree: 4
  gaps: {two-stage: 12.12, SPO+: 5.95, Fenchel-Young: 6.56, NCE: 12.21,
         CaVE exact: 7.35, CaVE inner: 6.20, CaVE hybrid: 7.69}
- source: *cave
  when:
    <<: *data
    problem: tsp
    size: 20
    data.features: 10
    data.degree: 6
  gaps: {two-stage: 21.32, SPO+: 7.48, Fenchel-Young: 7.41, NCE: 14.85,
         CaVE exact: 8.01, CaVE inner: 6.97, CaVE hybrid: 9.52}
- source: *cave
  when:
    <<: *data
    problem: tsp
    size: 50
    data.features: 10
    data.degree: 4
  gaps: {two-stage: 28.16, SPO+: 7.57, Fenchel-Young: 8.03, NCE: 14.31,
         CaVE exact: 15.19, CaVE inner: 7.69, CaVE hybrid: 9.59}
- source: *cave
  when:
    <<: *data
    problem: tsp
    size: 50
    data.features: 10
    data.degree: 6
  gaps: {two-stage: 52.61, SPO+: 10.26, Fenchel-Young: 9.00, NCE: 17.12,
         CaVE exact: 23.21, CaVE inner: 8.57, CaVE hybrid: 11.28}
