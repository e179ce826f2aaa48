"""A user's own LP or MILP, whose objective is predicted from a table of features."""

from inferopt.problems.linear_program.oracle import ProgramOracle
from inferopt.problems.linear_program.problem import LinearProgram
from inferopt.problems.programs.solving.oracle import ModelOracle

__all__ = ["LinearProgram", "ModelOracle", "ProgramOracle"]
