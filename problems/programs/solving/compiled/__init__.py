"""A compiled simplex, and a branch and bound on it, for small programs."""
