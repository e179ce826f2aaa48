"""A user's own LP or MILP, whose objective is predicted from a table of features."""

from inferopt.problems.linear_program.oracle import ModelOracle, ProgramOracle
from inferopt.problems.linear_program.problem import LinearProgram

__all__ = ["LinearProgram", "ModelOracle", "ProgramOracle"]
