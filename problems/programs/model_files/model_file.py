"""Reading an MPS or CPLEX LP file with HiGHS. Whatever HiGHS would drop is a reason to refuse."""

import gzip
import io
import re
import tempfile
import zlib
from pathlib import Path
from typing import Any

import highspy
import numpy as np
from scipy import sparse

from inferopt.problems.programs.model_files import dialects
from inferopt.problems.programs.model_files.lp_names import with_real_names
from inferopt.problems.support.errors import InputError
from inferopt.problems.support.notes import note_once
from inferopt.problems.tables import sources

# Warnings after which the model is still as written. Crossed bounds get a message of our own.
_HARMLESS = re.compile(
    r"appears more than once|summed|inconsistent bounds|switching to fixed|as name .* with spaces"
)
_SYNTAX_ADVICE = (
    ". In an LP file, a name cannot begin with a digit, be inf, or hold a blank, + or - outside "
    "brackets. If one does, rename it, or save the model as MPS"
)


def read_model_file(path: Path) -> dict[str, Any]:
    """Return the fields of a `Program`."""
    text = _read_text(path)
    if all(re.search(rf"(?m)^{word}\s*$", text) for word in ("ROWS", "COLUMNS")):
        found = _read_mps(path, text)
    elif re.search(r"(?im)^\s*end\s*$", text):
        found = _read_lp(path, text)
    else:
        raise InputError(f"{path} is neither an MPS file nor a CPLEX LP file that reaches its End")
    _require_linear_program(path, found)
    sense = 1 if found["maximise"] else -1
    order = sorted(range(len(found["names"])), key=found["names"].__getitem__)
    shape = len(found["row_names"]), len(order)
    return {
        "names": [found["names"][position] for position in order],
        "row_names": found["row_names"],
        "sense": sense,
        "states_sense": found["maximise"] is not None,
        "offset": sense * found["offset"],
        "gains": sense * np.array(found["costs"], float)[order],
        "bounds": np.array(found["bounds"], float)[:, order],
        "row_bounds": np.array(found["row_bounds"], float),
        "integer": np.array(found["kinds"] or [""] * len(order))[order] == "kInteger",
        "matrix": sparse.csc_matrix(tuple(found["matrix"]), shape, dtype=float)[:, order].tocsr(),
    }


def _read_text(path: Path) -> str:
    content = sources.read_bytes(path)
    if content.startswith(b"\x1f\x8b"):
        try:
            content = gzip.GzipFile(fileobj=io.BytesIO(content)).read(sources.MAX_BYTES + 1)
        except (OSError, EOFError, zlib.error) as error:
            raise InputError(f"{path} is a damaged gzip file ({error})") from error
        if len(content) > sources.MAX_BYTES:
            raise InputError(
                f"{path} unpacks to over the limit of {sources.MAX_BYTES / 1e6:.0f} MB"
            )
    text = sources.decode(path, content, "Save it as MPS or CPLEX LP, plain or with gzip")
    # HiGHS would take a no-break space for part of a name.
    return re.sub(r"[^\S\n\t ]|[\u200b\ufeff]", " ", "\n".join(text.splitlines())) + "\n"


def _read_mps(path: Path, text: str) -> dict[str, Any]:
    if not re.search(r"(?m)^ENDATA", text):
        raise InputError(f"{path} is cut short: it has no ENDATA")
    plain, maximises = dialects.plain_mps(path, text)
    return _run_highs(path, plain, "model.mps", {}) | {"maximise": maximises}


def _read_lp(path: Path, text: str) -> dict[str, Any]:
    plain, real_names = dialects.plain_lp(path, text)
    found = _run_highs(path, plain, "model.lp", real_names)
    binary, (lower, upper) = dialects.declared_binary(plain), found["bounds"]
    starts, idle = found["matrix"][2], []
    for column, name in enumerate(found["names"]):
        if name in binary:
            lower[column], upper[column] = max(lower[column], 0), min(upper[column], 1)
        if starts[column] == starts[column + 1] and not found["costs"][column]:
            idle.append(name)
    for name in dialects.only_declared(plain, idle)[:1]:
        note_once(
            f"{path} declares '{real_names.get(name, name)}', which is in neither the objective "
            "nor a constraint. Is it misspelt?"
        )
    for key in ("names", "row_names"):
        found[key] = [with_real_names(name, real_names) for name in found[key]]
    return found


def _run_highs(path: Path, text: str, name: str, real_names: dict[str, str]) -> dict[str, Any]:
    highs = highspy.Highs()
    with tempfile.TemporaryDirectory() as folder:
        source, log_file = Path(folder, name), Path(folder, "log")
        source.write_text(text, encoding="utf-8")
        highs.setOptionValue("log_to_console", False)
        highs.setOptionValue("log_file", str(log_file))
        # The least that HiGHS allows. It warns of smaller coefficients, and the file is refused.
        highs.setOptionValue("small_matrix_value", 1e-12)
        has_failed = highs.readModel(str(source)) == highspy.HighsStatus.kError
        highs.setOptionValue("log_file", "")
        log = log_file.read_text("utf-8", errors="replace").replace(str(source), "it")
    log = with_real_names(log, real_names)
    complaints = [
        " ".join(line.split())
        for line in log.splitlines()
        if re.match(r"WARNING|ERROR|.*not supp", line) and not _HARMLESS.search(line)
    ]
    if has_failed or complaints:
        reason = " ".join(complaints[:2]).replace("WARNING: ", "")
        what = "as a linear model" if has_failed else "as it is written"
        advice = _SYNTAX_ADVICE if name.endswith(".lp") and "found `" in reason else ""
        raise InputError(f"{path} cannot be read {what}. HiGHS says: {reason}{advice}")
    highs.ensureColwise()
    lp = highs.getLp()
    return {
        "names": lp.col_names_,
        "row_names": lp.row_names_,
        "maximise": lp.sense_ == highspy.ObjSense.kMaximize,
        "offset": lp.offset_,
        "costs": list(lp.col_cost_),
        "bounds": [lp.col_lower_, lp.col_upper_],
        "row_bounds": [lp.row_lower_, lp.row_upper_],
        "kinds": [kind.name for kind in lp.integrality_],
        "matrix": [lp.a_matrix_.value_, lp.a_matrix_.index_, lp.a_matrix_.start_],
        "quadratic": highs.getHessianNumNz() > 0,
    }


def _require_linear_program(path: Path, found: dict[str, Any]) -> None:
    if not found["names"]:
        raise InputError(f"{path} has no variables")
    if found["quadratic"] or set(found["kinds"]) - {"kContinuous", "kInteger"}:
        raise InputError(
            f"{path} has quadratic terms or semi-continuous variables: it must be linear"
        )
    for name, cost in zip(found["names"], found["costs"], strict=True):
        if not np.isfinite(cost):
            raise InputError(f"{path}: the objective's coefficient of '{name}' must be under 1e20")
    for kind, names, bounds in (
        ("variable", found["names"], found["bounds"]),
        ("constraint", found["row_names"], found["row_bounds"]),
    ):
        for name, lower, upper in zip(names, *bounds, strict=True):
            if lower > upper:
                hint = ". The lower bound is 0 unless the file gives one" * (lower == 0)
                raise InputError(
                    f"{path}: the {kind} '{name}' has the lower bound {lower:g}, which is above "
                    f"its upper bound {upper:g}{hint}"
                )
