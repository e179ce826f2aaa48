"""Whether to maximise or minimise, where the model file and the table may disagree.

docplex and python-mip write "maximise c" as "minimise −c". The table still holds c. GLPK's MPS
files lose the sense altogether.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from inferopt.problems.programs.model_files.program import Program
from inferopt.problems.support.errors import InputError

SIGNS = {"max": 1, "min": -1}


def is_negated(program: Program, listed: Sequence[int], objectives: np.ndarray) -> bool | None:
    """Whether the table's objective has, for nearly all variables, the other sign than the file.

    `objectives` has a column for each `listed` variable. With no signs to compare, this is None.
    """
    in_file = program.sense * program.gains[list(listed)]
    agreement = np.sign(in_file) * np.sign(np.median(np.nan_to_num(objectives), axis=0))
    if not agreement.any():
        return None
    return bool(agreement[agreement != 0].mean() <= -0.6)


def with_sense(program: Program, sense: str | None, negated: bool) -> Program:
    """The program that `problem.sense` asks for. A `negated` file gets its signs back."""
    if sense is None or SIGNS[sense] == program.sense:
        return program
    if negated:
        return replace(program, sense=SIGNS[sense])
    return replace(program, sense=SIGNS[sense], gains=-program.gains, offset=-program.offset)


def sense_in_doubt(program: Program, reason: str) -> InputError:
    """An error that gives this reason, and both settings that settle it."""
    written, other = ("max", "min") if program.sense > 0 else ("min", "max")
    return InputError(
        f"the model file {written}imises, and {reason}. Some tools write a {other}imisation that "
        f"way: if so, add problem.sense={other}. problem.sense={written} confirms the file"
    )


def require_some_activity(program: Program, optima: np.ndarray) -> None:
    """Doing nothing is best where a maximisation has lost its sense."""
    if not optima.any():
        raise sense_in_doubt(program, "every optimum is 0: it is best to do nothing")
