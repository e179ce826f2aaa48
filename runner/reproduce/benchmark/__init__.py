"""A fair comparison of methods on problems, as one study for each problem."""
