"""The table, with one row per instance and variable."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from difflib import get_close_matches
from pathlib import Path
from typing import Any

import numpy as np

from inferopt.problems.linear_program.program import Program
from inferopt.problems.support.errors import InputError
from inferopt.problems.support.progress import note_once
from inferopt.problems.tables import Layout, Table, read_header, read_table, require_headers
from inferopt.problems.tables.table import column_key

LAYOUT = Layout(
    required=("instance", "variable"),
    text=("instance", "variable", "split"),
    rows_are="rows",
    max_rows=2_000_000,
    synonyms={
        "instance": "instance_id scenario sample case day date id",
        "variable": "variable_name var var_name item name",
        "split": "",
        "objective": "",
        "solution": "",
    },
)
# These are likely names of features too, so they count only in a table with no other target.
OBJECTIVE_SYNONYMS = "obj objective_coefficient coefficient cost true_cost profit price value"
RESERVED = ("instance", "variable", "split", "objective", "solution")
_SPLITS = {"train": "train", "training": "train", "test": "test", "testing": "test"}
_SPLITS |= dict.fromkeys(("val", "valid", "validation", "dev"), "val")


@dataclass(frozen=True)
class Sheet:
    """`rows[i, j]` is the table's index for instance i and variable j, whatever its own order.

    `listed` gives those variables' positions in the program, and `variables` their names as typed.
    """

    table: Table
    instances: list[str]
    listed: np.ndarray
    variables: list[str]
    rows: np.ndarray

    def target(self, name: str) -> np.ndarray | None:
        is_filled = name in self.table and any(cell != "" for cell in self.table.cells(name))
        return self.table.numbers(name)[self.rows] if is_filled else None

    def splits(self) -> np.ndarray | None:
        if "split" not in self.table:
            return None
        words = [column_key(text) for text in self.table.text("split")]
        for index, word in enumerate(words):
            if word not in _SPLITS:
                raise self.table.error(index, "split", f"'{word}' is not train, val or test")
        splits = np.array([_SPLITS[word] for word in words])[self.rows]
        for instance, variable in np.argwhere(splits != splits[:, :1]):
            reason = f"instance '{self.instances[instance]}' is in {splits[instance, 0]} as well"
            raise self.table.error(self.rows[instance, variable], "split", reason)
        return splits[:, 0]


def read_sheet(
    path: Path,
    program: Program,
    headers: Mapping[str, str] | None = None,
    needs_target: bool = False,
) -> Sheet:
    layout = _layout_with_target(path, headers) if needs_target else LAYOUT.with_headers(headers)
    table = read_table(path, layout)
    if layout.synonyms["objective"] and "objective" in table:
        note_once(f"The column {table.typed('objective')} is read as the objective.")
    ids, names = table.text("instance"), table.text("variable")
    found = {name: program.find(name) for name in dict.fromkeys(names)}
    for name in (name for name, position in found.items() if position is None):
        nearest = get_close_matches(name, program.names[:10_000], n=1)
        hint = f". Did you mean {nearest[0]}?" if nearest else ""
        raise table.error(names.index(name), "variable", f"'{name}' is not in the model{hint}")
    instances = sorted(set(ids), key=natural)
    typed = {position: name for name, position in sorted(found.items()) if position is not None}
    listed = sorted(typed)
    if len(instances) * len(listed) > 10 * LAYOUT.max_rows:
        raise InputError(f"{path}: most rows are missing; each instance needs the same variables")
    row_of, column_of = ({key: k for k, key in enumerate(keys)} for keys in (instances, listed))
    rows = np.full((len(instances), len(listed)), -1)
    for index, (instance, name) in enumerate(zip(ids, names, strict=True)):
        place = row_of[instance], column_of[found[name]]
        if rows[place] >= 0:
            first = table.row_numbers[rows[place]]
            raise table.error(
                index, "variable", f"instance '{instance}' has '{name}' in row {first} too"
            )
        rows[place] = index
    for instance, variable in np.argwhere(rows < 0)[:1]:
        missing = typed[listed[variable]]
        raise InputError(f"{path}: instance '{instances[instance]}' has no row for '{missing}'")
    return Sheet(table, instances, np.array(listed), [typed[position] for position in listed], rows)


def _layout_with_target(path: Path, headers: Mapping[str, str] | None) -> Layout:
    layout = LAYOUT.with_headers(headers)
    if {"objective", "solution"} & {*read_header(path, layout), *layout.headers}:
        return layout
    return replace(layout, synonyms={**layout.synonyms, "objective": OBJECTIVE_SYNONYMS})


def natural(text: str) -> tuple[list[Any], str]:
    """A key that puts slot2 before slot10."""
    parts = re.split(r"([0-9]{1,18})", text)
    return [int(part) if index % 2 else part for index, part in enumerate(parts)], text


def targets_in(values: Mapping[str, Any]) -> list[str]:
    """What the table gives to learn from, which decides the default loss."""
    path = Path(str(values.get("problem.data.path"))).expanduser()
    if not path.is_file():
        return ["y_true", "theta_true"]
    prefix = "problem.columns."
    headers = {key.removeprefix(prefix): values[key] for key in values if key.startswith(prefix)}
    headers = require_headers(values.get("problem.columns"), LAYOUT) | require_headers(
        headers, LAYOUT
    )
    has_objective = "objective" in read_header(path, _layout_with_target(path, headers))
    return ["y_true", "theta_true"] if has_objective else ["y_true"]
