"""Losses that learn from solutions, from true objectives or from a black-box cost."""
