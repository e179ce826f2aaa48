"""Many runs under one parent: grids and hyperparameter searches."""
