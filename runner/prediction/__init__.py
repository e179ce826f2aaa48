"""Deciding on a user's file with a model or a classical method, and writing the result."""
