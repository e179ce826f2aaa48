"""Base classes for problems that a classical method labels, or that a user defines."""
