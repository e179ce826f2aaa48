"""The compiled searches for cheapest paths on a grid, which the oracles call."""
