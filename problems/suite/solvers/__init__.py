"""Exact solvers of the four benchmarks. Each maximises θᵀy, and needs no licence."""
