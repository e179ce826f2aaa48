"""The program that a user means: from their model file and their table, or from a stored model."""

import hashlib
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from inferopt.layers.support.arguments import require_one_of
from inferopt.problems.programs.cases.sense import SIGNS, sense_in_doubt, with_sense
from inferopt.problems.programs.cases.signs import ColumnSign, with_signs_settled
from inferopt.problems.programs.model_files.objective_row import with_objective_written_out
from inferopt.problems.programs.model_files.program import Program, read_program
from inferopt.problems.support.errors import InputError
from inferopt.problems.support.in_memory import as_path
from inferopt.problems.tables.sources import read_bytes

#: As `problem.model_file`, the program that a trained model holds.
STORED = "stored"


@dataclass(frozen=True)
class Evidence:
    """What a table shows of how its model file is to be read. A trained model keeps it.

    Attributes:
        priced: the variables whose objective coefficients the table gives.
        negated: whether the file's objective has the other signs. None if nothing tells.
        signs: of the columns that give the numbers of constraints.
    """

    priced: Sequence[str] = ()
    negated: bool | None = False
    signs: Sequence[ColumnSign] = ()


@dataclass(kw_only=True)
class MeantProgram:
    """The first four fields are config keys. `saved` is the state of a trained model, if any."""

    model_file: Any
    sense: str | None = None
    constant: float | None = None
    opposite_signs: str | None = None
    saved: dict[str, Any] = field(default_factory=dict)
    is_named: bool = False
    is_export: bool = False
    evidence: Evidence = Evidence()

    def __post_init__(self) -> None:
        if self.model_file is None:
            raise InputError("this problem needs problem.model_file, an MPS or LP file")
        if self.sense is not None:
            require_one_of("sense", self.sense, tuple(SIGNS))
        if self.opposite_signs is not None:
            require_one_of("opposite_signs", self.opposite_signs, ("negate", "keep"))
        is_number = type(self.constant) in (int, float) and np.isfinite(self.constant or 0)
        if self.constant is not None and not is_number:
            raise ValueError(f"constant must be a number, got {self.constant!r}")

    @property
    def path(self) -> Path:
        """Of the model file."""
        return as_path(self.name if self.model_file == STORED else self.model_file)

    @property
    def name(self) -> str:
        """The model file, as reports call it."""
        is_stored = self.model_file == STORED and self.saved
        return self.saved["model_file"] if is_stored else str(self.model_file)

    @property
    def is_stored(self) -> bool:
        """Whether the program is the one that the trained model holds."""
        if not self.saved:
            return False
        is_unchanged = str(self.model_file) == self.saved["model_file"] and not self.is_named
        return self.model_file == STORED or is_unchanged

    def restore(self, state: dict[str, Any]) -> None:
        """Take up the state of a trained model."""
        signs = [ColumnSign(*column) for column in state.get("signs", ())]
        self.saved = state
        self.evidence = Evidence(state.get("priced", ()), state.get("negated", False), signs)

    def state(self, program: Program) -> dict[str, Any]:
        """What a trained model holds of the settled `program`."""
        digest = self.saved.get("model_digest") if self.is_stored else self._digest
        file = {"model_file": self.name, "model_digest": digest}
        return file | {"program": program.to_json()} | vars(self.evidence)

    @cached_property
    def written(self) -> Program:
        """The program whose names a table is read against."""
        if not self.is_stored:
            self._digest  # noqa: B018  (of the file as it is read, and not as it is after training)
            return with_objective_written_out(read_program(self.path), self.evidence.priced)
        if self.model_file != STORED and not self.is_export and self._has_changed():
            raise InputError(
                f"{self.name} has changed since the model was trained. To use it as it is now, add "
                f"problem.model_file={self.name}. For the program as it was, add "
                f"problem.model_file={STORED}"
            )
        return Program.from_json(self.saved["program"])

    def write_objective_out(self, priced: Collection[int]) -> bool:
        """Take the variables that a table prices, and say whether `written` has changed by it."""
        before = self.written
        if not self.saved:
            self.written = with_objective_written_out(before, [before.names[k] for k in priced])
        return self.written is not before

    def settled(self, evidence: Evidence | None = None) -> Program:
        """The program in the user's sense and signs, or an `InputError` where those are in doubt.

        Without `evidence` from a table, that of the trained model is used.
        """
        if self.is_stored:
            return with_sense(self.written, self.sense, negated=False)
        self.evidence = evidence or self.evidence
        self._require_clear_objective()
        return self._as_set(self.written)

    def _as_set(self, written: Program) -> Program:
        program = with_signs_settled(written, self.evidence.signs, self.opposite_signs)
        program = with_sense(program, self.sense, self._is_negated)
        if self.constant is None:
            return program
        return replace(program, offset=program.sense * float(self.constant))

    @property
    def _is_negated(self) -> bool:
        if self.evidence.negated is None:
            return self.opposite_signs == "negate"
        return self.evidence.negated

    def _require_clear_objective(self) -> None:
        written, (priced, negated) = self.written, (self.evidence.priced, self.evidence.negated)
        if self.sense is None and negated:
            raise sense_in_doubt(written, "its coefficients have the opposite signs to the table's")
        if self.sense is None or SIGNS[self.sense] == written.sense:
            return
        has_rest = written.gains[~np.isin(written.names, priced)].any()
        if negated is None and has_rest and self.opposite_signs is None:
            raise InputError(
                f"with problem.sense={self.sense}, nothing shows whether the file has negated the "
                "part of its objective that the table leaves out. If it has, add "
                "problem.opposite_signs=negate; if not, problem.opposite_signs=keep"
            )
        if (
            self._is_negated
            and written.offset
            and not written.states_sense
            and self.constant is None
        ):
            size = abs(written.offset)
            raise InputError(
                f"{self.name} has negated the objective, and its constant could be {size:g} or "
                f"{-size:g}: CPLEX's MPS files negate all but the constant. Give it, as in "
                f"problem.constant={size:g}"
            )

    def _has_changed(self) -> bool:
        """A file that is gone has not, and nor has one that only has other comments."""
        if self._digest is None or self._digest == self.saved.get("model_digest"):
            return False
        try:
            now = with_objective_written_out(read_program(self.path), self.evidence.priced)
            return self._as_set(now).to_json() != self.saved["program"]
        except InputError:
            return True

    @cached_property
    def _digest(self) -> str | None:
        if not self.path.is_file():
            return None
        return hashlib.sha256(read_bytes(self.path)).hexdigest()
