"""Checks on arguments, and the means to compile and run kernels."""
