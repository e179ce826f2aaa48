"""Whether to maximise or minimise, where the model file and the table may disagree.

docplex and python-mip write "maximise c" as "minimise −c". The table still holds c.
"""

from dataclasses import replace

import numpy as np

from inferopt.problems.programs.cases.sheet import Sheet
from inferopt.problems.programs.model_files.program import Program
from inferopt.problems.support.progress import note_once

SIGNS = {"max": 1, "min": -1}


def is_negated(program: Program, sheet: Sheet) -> bool:
    """Whether the table's objective has, for nearly all variables, the other sign than the file."""
    if (objective := sheet.target("objective")) is None:
        return False
    in_file = program.sense * program.gains[sheet.listed]
    agreement = np.sign(in_file) * np.sign(np.median(np.nan_to_num(objective), axis=0))
    return bool(agreement.any() and agreement[agreement != 0].mean() <= -0.6)


def with_sense(program: Program, sense: str | None, negated: bool) -> Program:
    """The program that `problem.sense` asks for. A `negated` file gets its signs back."""
    if sense is None or SIGNS[sense] == program.sense:
        return program
    if negated:
        return replace(program, sense=SIGNS[sense])
    return replace(program, sense=SIGNS[sense], gains=-program.gains, offset=-program.offset)


def note_sense(program: Program, sense: str | None, negated: bool, sheet: Sheet) -> None:
    """Tell the user where the file's signs and the table's leave the sense in doubt."""
    written, other = ("max", "min") if program.sense > 0 else ("min", "max")
    if sense is None and negated:
        note_once(
            f"The model file {written}imises, and its coefficients have the opposite signs to the "
            f"table's. Some tools write a {other}imisation that way: if so, add "
            f"problem.sense={other}. problem.sense={written} confirms the file."
        )
    elif sense == other and (program.offset or np.delete(program.gains, sheet.listed).any()):
        how = "negated, as its other signs oppose the table's" if negated else "as it is written"
        note_once(f"The part of the file's objective that the table leaves out is taken {how}.")


def note_idle_optima(program: Program, optima: np.ndarray) -> None:
    """Doing nothing is best where a maximisation has lost its sense, as in GLPK's MPS files."""
    if not optima.any():
        written, other = ("max", "min") if program.sense > 0 else ("min", "max")
        note_once(
            f"Every optimum is 0: it is best to do nothing. The model is {written}imised; if it "
            f"should be {other}imised, add problem.sense={other}. Some tools leave the sense out "
            "of an MPS file."
        )
