"""The built-in Hydra configs, and the table of released names that stored configs may use."""
