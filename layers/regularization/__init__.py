"""Layers that smooth an oracle with a convex penalty on the solution."""
