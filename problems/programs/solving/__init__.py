"""A program and an objective become a checked optimum."""
