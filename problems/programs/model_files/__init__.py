"""An MPS or LP file becomes a `Program`, a matrix with names and bounds."""
