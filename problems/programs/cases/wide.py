"""A wide table: one row per instance, with columns that are named after variables."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from pathlib import Path

import numpy as np

from inferopt.problems.programs.cases.sheet import CURRENT_HEADER, TARGETS, Sheet, column_alias
from inferopt.problems.programs.model_files.program import LIMIT_HEADER, Program
from inferopt.problems.support.errors import InputError
from inferopt.problems.support.names import natural, some_of
from inferopt.problems.tables import Layout, Table, read_table
from inferopt.problems.tables.dates import has_date
from inferopt.problems.tables.layout import as_setting
from inferopt.problems.tables.numbers import looks_numeric
from inferopt.problems.tables.table import SAVED_INDEX, column_key, is_missing
from inferopt.problems.tables.units import without_unit

ID_SYNONYMS = "instance_id scenario sample case day date id"
# Stands for "any column that only a wide table has", by which its header is recognised.
_ANCHOR = "named after a variable"
_SOLUTION = re.compile(r"solution\s*:\s*(.+)", re.IGNORECASE | re.DOTALL)


@dataclass(frozen=True, kw_only=True)
class WideLayout(Layout):
    """`others` are the keys of a trained model's features, and of the columns to ignore.

    With `needs_target` false, one of those or an id is enough to tell the header.
    """

    program: Program
    others: Collection[str] = field(default=(), hash=False)
    needs_target: bool = True

    def target_of(self, header: str) -> tuple[str, int] | None:
        """The target that a column holds, and the position of its variable."""
        key = column_key(header)
        is_mapped = key in map(column_key, self.headers.values())
        if not header or is_mapped or key in self.others or key in ("instance", "split"):
            return None
        match = _SOLUTION.fullmatch(header)
        position = self.program.find(match[1] if match else header)
        return None if position is None else ("solution" if match else "objective", position)

    def locate(self, typed: Sequence[str]) -> dict[str, list[int]]:
        """As `Layout.locate`, and each target's column is found under its `column_alias`."""
        targets = {column_alias(k): [k] for k, header in enumerate(typed) if self.target_of(header)}
        rest = ["" if column_alias(k) in targets else header for k, header in enumerate(typed)]
        found = super().locate(rest) | targets
        known = {*self.others, "instance", *map(column_key, ID_SYNONYMS.split())}
        is_told = targets or (not self.needs_target and known & set(map(column_key, typed)))
        # A row of a long table names a variable too, among numbers.
        is_data = 2 * sum(map(looks_numeric, rest)) >= max(1, len(typed) - len(targets))
        return found | {_ANCHOR: []} if is_told and not is_data else found


def wide_layout(
    program: Program,
    headers: Mapping[str, str] | None,
    others: Collection[str],
    needs_target: bool,
    kind: type[WideLayout] = WideLayout,
) -> WideLayout:
    """What to expect of a wide table for this program. `headers` are `problem.columns`."""
    return kind(
        required=(_ANCHOR,),
        text=("instance", "split"),
        rows_are="rows",
        max_rows=2_000_000,
        synonyms={"instance": "", "split": ""},
        headers={k: v for k, v in (headers or {}).items() if k in ("instance", "split")},
        program=program,
        others=others,
        needs_target=needs_target,
    )


def read_wide(path: Path, layout: WideLayout, predicted: Sequence[int] = ()) -> Sheet:
    """`predicted` are a trained model's variables, which a table with no target stands for."""
    table, program = read_table(path, layout), layout.program
    typed = table.typed_names
    places = _target_places(table, layout)
    main = places["objective"] or places["solution"]
    listed = sorted(main or predicted)
    if places["solution"] and (missing := [k for k in listed if k not in places["solution"]]):
        raise table.header_error(f"the header has no column solution:{program.names[missing[0]]}")
    targets = {
        name: [column_alias(found[k]) for k in listed] for name, found in places.items() if found
    }
    names = [_SOLUTION.sub(r"\1", typed[main[k]]) if main else program.names[k] for k in listed]
    names = _without_units(table, names)

    table = with_id_column(table, layout)
    sheet = wide_sheet(table, listed, names, targets)
    _refuse_misspelt(table, layout, listed)
    aliases = (column_alias(place) for found in places.values() for place in found.values())
    return replace(sheet, reserved=sheet.reserved | set(map(column_key, aliases)))


def wide_sheet(
    table: Table, listed: Sequence[int], names: list[str], targets: Mapping[str, list[str]]
) -> Sheet:
    """Of a table that has been through `with_id_column`. The rest are fields of a `Sheet`."""
    has_ids = "instance" in table
    ids = table.ids("instance") if has_ids else [str(k + 1) for k in range(len(table))]
    order = sorted(range(len(ids)), key=lambda index: natural(ids[index]))
    return Sheet(
        table,
        [ids[index] for index in order],
        np.array(listed),
        names,
        np.broadcast_to(np.array(order)[:, None], (len(order), len(listed))),
        wide_targets=targets,
        id_header=(has_ids and table.typed("instance")) or "instance",
        reserved=frozenset({"instance", "split"}),
    )


def _without_units(table: Table, headers: list[str]) -> list[str]:
    """If only some of the targets' headers end in a unit, those may well be features."""
    with_unit = [header for header in headers if without_unit(header) != header]
    if 0 < len(with_unit) < len(headers):
        raise table.header_error(
            f"column {with_unit[0]} is named after a variable, but has a unit that other targets "
            "lack. If it is a target, take the unit out. If it is a feature, add "
            f"{as_setting('confirm', with_unit[0])}"
        )
    return list(map(without_unit, headers))


def _target_places(table: Table, layout: WideLayout) -> dict[str, dict[int, int]]:
    """By target and by variable, the place of its column."""
    typed = table.typed_names
    places: dict[str, dict[int, int]] = {name: {} for name in TARGETS}
    for place, header in enumerate(typed):
        if target := layout.target_of(header):
            if (first := places[target[0]].setdefault(target[1], place)) != place:
                raise table.header_error(f"the columns {typed[first]} and {header} are the same")
        elif (match := _SOLUTION.fullmatch(header)) and column_key(header) not in layout.others:
            raise table.header_error(f"column {header}: the model has no variable '{match[1]}'")
    return places


def with_id_column(table: Table, layout: WideLayout) -> Table:
    """The column of ids, if there is one, gets the name `instance`."""
    if "instance" in table:
        return table
    synonyms = set(map(column_key, ID_SYNONYMS.split()))
    keys = [column_key(name) for name in table.names]
    saved = [place for place, key in enumerate(keys) if SAVED_INDEX.fullmatch(key) or key == ""]
    first = next((place for place in range(len(keys)) if place not in saved), 0)
    named = [place for place, key in enumerate(keys) if key in synonyms]
    for place in dict.fromkeys([first, *named, *saved]):
        key, cells = keys[place], table.peek(place)
        if key in layout.others or key == "split" or table.names[place] == column_alias(place):
            continue
        filled = [cell for cell in cells if not is_missing(cell)]
        is_named = key in synonyms or not any(map(looks_numeric, filled[:100]))
        # Dates are ids even if some repeat, which is then an error and not a silent feature.
        are_dates = place == first and filled and all(map(has_date, filled[:100]))
        if are_dates or (is_named and len(filled) > 0 and len(set(filled)) == len(filled)):
            names = ["instance" if k == place else name for k, name in enumerate(table.names)]
            return replace(table, names=names)
    return table


def _refuse_misspelt(table: Table, layout: WideLayout, listed: Sequence[int]) -> None:
    """A target that is read as a feature would give the answer away."""
    program = layout.program
    absent = [program.names[k] for k in np.setdiff1d(np.flatnonzero(program.gains), listed)[:100]]
    features = {
        column_key(name): name
        for place, name in enumerate(table.names)
        if name != column_alias(place)
        and not LIMIT_HEADER.fullmatch(name)
        and not CURRENT_HEADER.fullmatch(name)
        and column_key(name) not in {*layout.others, "instance", "split"}
    }
    for name in absent:
        for key in get_close_matches(column_key(name), features, n=1, cutoff=0.8):
            raise misspelt(table, features[key], f"the variable {name}")
    stems = {_stem(header) for header in table.typed_names if layout.target_of(header)}
    if alike := [name for name in features.values() if _stem(name) in stems - {None}]:
        raise table.header_error(
            f"{some_of(alike)}: spelt like the targets, but the model has no such variable. If it "
            f"is not known when deciding, add {as_setting('ignore', *alike)}. If it is a "
            f"feature, add {as_setting('confirm', *alike)}"
        )


def misspelt(table: Table, header: str, name: str) -> InputError:
    """For a column that would be a feature, though it is nearly named after a part of the model."""
    return table.header_error(
        f"column {header}: is this {name}, misspelt? If so, rename it, as it would be read as a "
        f"feature. If it is one, add {as_setting('confirm', header)}"
    )


def _stem(header: str) -> str | None:
    """What ship[Bonn] and ship[Ulm] share, or buy_1 and buy_2."""
    found = re.fullmatch(r"(.+?)(?:[(\[].*[)\]]|[_ ]?\d+)", header)
    return found[1] if found else None
