"""The program, and its MPS or CPLEX LP file."""

import json
import re
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from inferopt.problems.support.errors import InputError
from inferopt.problems.tables.sources import decode, read_bytes

# Stands for infinity, which JSON lacks.
_HUGE = 1e30
_INDEXED = re.compile(r"(?<![^\s+\-:])[^\W\d][^\s\[\]:+\-]*(?:\[[^\s\[\]]*\])+[^\s:<>=+\-]*")


@dataclass(frozen=True, eq=False)
class Program:
    """Always a maximisation of gains · x + offset, with variables in order of name.

    `sense` is −1 if the file minimises, and turns gains back into its coefficients.
    """

    names: list[str]
    row_names: list[str]
    sense: int
    offset: float
    gains: np.ndarray
    bounds: np.ndarray
    row_bounds: np.ndarray
    integer: np.ndarray
    matrix: Any

    def to_json(self) -> dict[str, Any]:
        arrays = {key: getattr(self, key) for key in ("gains", "bounds", "row_bounds", "integer")}
        matrix = [
            part.tolist() for part in (self.matrix.data, self.matrix.indices, self.matrix.indptr)
        ]
        plain = {key: getattr(self, key) for key in ("names", "row_names", "sense", "offset")}
        finite = {key: np.clip(array, -_HUGE, _HUGE).tolist() for key, array in arrays.items()}
        return plain | finite | {"matrix": matrix}

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> "Program":
        arrays: dict[str, Any] = {
            key: np.array(stored[key], float) for key in ("gains", "bounds", "row_bounds")
        }
        for array in arrays.values():
            array[np.abs(array) >= _HUGE] *= np.inf
        shape = len(stored["row_names"]), len(stored["names"])
        matrix = sparse.csr_matrix(tuple(stored["matrix"]), shape, dtype=float)
        arrays |= {"integer": np.array(stored["integer"], bool), "matrix": matrix}
        return cls(**stored | arrays)

    def find(self, name: str) -> int | None:
        """Writers turn x[1,2] into x(1_2) or x_1_2, so that spelling is tried too."""
        return self._positions.get(name, self._positions.get(_loose(name)))

    @cached_property
    def _positions(self) -> dict[str, int | None]:
        loose: dict[str, int | None] = {}
        for position, name in enumerate(self.names):
            loose[_loose(name)] = None if _loose(name) in loose else position
        return loose | {name: position for position, name in enumerate(self.names)}


def _loose(name: str) -> str:
    return " " + re.sub(r"[\W_]+", " ", name).strip()


def read_program(path: Path) -> Program:
    text = decode(path, read_bytes(path), "Save it as MPS or CPLEX LP, uncompressed")
    text = "\n".join(text.splitlines()) + "\n"
    is_mps = all(re.search(rf"(?m)^{word}\s*$", text) for word in ("ROWS", "COLUMNS"))
    if is_mps and not re.search(r"(?m)^ENDATA", text):
        raise InputError(f"{path} is cut short: it has no ENDATA")
    if not is_mps and not re.search(r"(?im)^\s*end\s*$", text):
        raise InputError(f"{path} is neither an MPS file nor a CPLEX LP file that reaches its End")
    found = _parse(path, text, "model.mps") if is_mps else _parse_lp(path, text)
    if not found["names"]:
        raise InputError(f"{path} has no variables")
    if found["quadratic"] or set(found["kinds"]) - {"kContinuous", "kInteger"}:
        raise InputError(
            f"{path} has quadratic terms or semi-continuous variables: it must be linear"
        )
    # PuLP's MPS files say that they maximise in a comment alone.
    says_so = is_mps and "OBJSENSE" not in text and re.search(r"(?im)^\*SENSE:\s*max", text)
    sense = 1 if found["maximise"] or says_so else -1
    order = sorted(range(len(found["names"])), key=found["names"].__getitem__)
    shape = len(found["row_names"]), len(order)
    return Program(
        names=[found["names"][position] for position in order],
        row_names=found["row_names"],
        sense=sense,
        offset=sense * found["offset"],
        gains=sense * np.array(found["costs"], float)[order],
        bounds=np.array(found["bounds"], float)[:, order],
        row_bounds=np.array(found["row_bounds"], float),
        integer=np.array(found["kinds"] or [""] * len(order))[order] == "kInteger",
        matrix=sparse.csc_matrix(tuple(found["matrix"]), shape, dtype=float)[:, order].tocsr(),
    )


def _parse_lp(path: Path, text: str) -> dict[str, Any]:
    """Gurobi writes names such as x[1,2], whose bracket HiGHS takes for a quadratic term."""
    aliases: dict[str, str] = {}
    plain = _INDEXED.sub(lambda name: aliases.setdefault(name[0], f"_aliased{len(aliases)}"), text)
    found, names = _parse(path, plain, "model.lp"), {alias: name for name, alias in aliases.items()}
    return found | {
        key: [names.get(name, name) for name in found[key]] for key in ("names", "row_names")
    }


def _parse(path: Path, text: str, name: str) -> dict[str, Any]:
    with tempfile.TemporaryDirectory() as folder:
        source, result = Path(folder, name), Path(folder, "model.json")
        source.write_text(text, encoding="utf-8")
        script = Path(__file__).with_name("read_with_highs.py")
        ended = subprocess.run([sys.executable, "-P", script, source, result], capture_output=True)
        if ended.returncode:
            said = (ended.stdout + ended.stderr).decode(errors="replace").replace(str(source), "it")
            reasons = [line for line in said.splitlines() if re.search("(?i)error|not supp", line)]
            reason = " ".join(" ".join(reasons[:2]).split())
            raise InputError(f"{path} cannot be read as a linear model. HiGHS says: {reason}")
        return json.loads(result.read_text(encoding="utf-8"))
