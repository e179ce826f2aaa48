"""Scoring policies, and from their scores the figures, the verdict and the report."""
