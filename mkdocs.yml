site_name: inferopt
site_description: Train neural networks that feed combinatorial solvers
site_dir: build/site
strict: true
use_directory_urls: false  # so that the pages also open as plain files
hooks: [docs/site/hooks.py]
extra_css: [docs/site.css]

theme:
  name: material
  font: false  # nothing is fetched from other hosts
  features: [navigation.sections, toc.integrate, content.code.copy, search.highlight]

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.venv/typed]  # the Makefile's links to the packages
          options:
            extensions: [docs/site/examples.py]
            heading_level: 3
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            filters: ["!^_"]

markdown_extensions:
  - pymdownx.arithmatex: {generic: true}
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: {permalink: true}

validation:
  anchors: warn
  omitted_files: warn
  unrecognized_links: warn

nav:
  - Home: README.md
  - Concepts: docs/concepts.md
  - Tutorials:
      - docs/tutorials/first_run.md
      - docs/tutorials/in_python.md
      - docs/tutorials/own_loss.md
      - docs/tutorials/own_task.md
      - docs/tutorials/own_history.md
      - docs/tutorials/own_table.md
      - docs/tutorials/own_demand.md
      - docs/tutorials/own_fleet.md
      - docs/tutorials/own_solver.md
  - Guides:
      - docs/python.md
      - docs/serving.md
      - docs/choosing.md
      - docs/benchmark.md
      - docs/linear_program.md
      - docs/stochastic_program.md
      - docs/history.md
      - docs/backtest.md
      - docs/fleet.md
      - docs/own_problem.md
      - docs/own_network.md
      - docs/library.md
      - docs/sweeps.md
      - docs/reproduce.md
      - docs/troubleshooting.md
  - Problems:
      - docs/suite.md
      - docs/dispatch.md
      - docs/warcraft.md
      - docs/vehicle_scheduling.md
      - docs/machine_scheduling.md
      - docs/spanning_tree.md
  - Reference:
      - docs/commands.md
      - docs/configuration.md
      - docs/tables.md
      - docs/storage.md
      - docs/api_inferopt.md
      - docs/api_layers.md
      - docs/api_problems.md
      - docs/other_libraries.md
      - docs/performance.md
  - Results:
      - results/report.md
      - results/dispatch/report.md
      - results/fleet/report.md
      - results/demand/report.md
      - results/losses/report.md
      - results/warcraft/report.md
      - results/vehicle_scheduling/report.md
      - results/machine_scheduling/report.md
      - results/spanning_tree/report.md
      - results/polytope/report.md
  - CHANGELOG.md
  - CONTRIBUTING.md
