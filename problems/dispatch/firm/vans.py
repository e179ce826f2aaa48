"""A firm's table of vans."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from inferopt.problems.dispatch.instance import MAX_CAPACITY, Fleet, clock_time
from inferopt.problems.dispatch.reading.firm_settings import FirmSettings
from inferopt.problems.dispatch.reading.order_times import read_seconds
from inferopt.problems.support.errors import InputError, existing_file
from inferopt.problems.support.in_memory import as_path
from inferopt.problems.support.names import counted
from inferopt.problems.tables import Layout, read_table

VANS = Layout(
    required=("vehicle", "capacity", "start", "end"),
    text=("vehicle",),
    rows_are="vans",
    max_rows=500,
    row_id="vehicle",
    synonyms={
        "vehicle": "van vehicle_id van_id truck driver name id",
        "capacity": "max_load payload",
        "start": "shift_start start_time from available ready",
        "end": "shift_end end_time until to",
        "fixed_cost": "cost day_cost daily_cost",
    },
)
#: The waves of all the vans' shifts together, each of which the plan in hindsight may use.
MAX_VAN_WAVES = 20_000


def read_fleet(settings: FirmSettings, headers: Mapping[str, str]) -> Fleet:
    """From `settings.fleet_path`."""
    path = existing_file(as_path(settings.fleet_path))
    table = read_table(path, VANS.with_headers(headers))
    names, (starts, ends) = table.ids("vehicle"), read_seconds(table, ["start", "end"])
    for index in np.flatnonzero(ends < starts).tolist():
        reason = (
            f"the shift ends at {clock_time(ends[index])}, before it starts at "
            f"{clock_time(starts[index])}. After midnight, count on: 1:10 is 25:10"
        )
        raise table.error(index, "end", reason)
    if ends.max() <= 48:
        raise table.error(0, "end", "plain numbers are seconds. Write a time of day as 17:00")
    capacity = np.floor(table.numbers("capacity", 0) * settings.load_unit + 1e-6)
    for index in np.flatnonzero((capacity == 0) | (capacity > MAX_CAPACITY)).tolist():
        limits = f"{1 / settings.load_unit:g} to {MAX_CAPACITY // settings.load_unit:,}"
        raise table.error(index, "capacity", f"a capacity must be from {limits}")
    fixed = np.zeros(len(table))
    if "fixed_cost" in table:
        fixed = np.nan_to_num(table.numbers_with_blanks("fixed_cost"))
        for index in np.flatnonzero(fixed < 0).tolist():
            raise table.error(index, "fixed_cost", "a fixed cost cannot be negative")
    if (waves := (ends - starts).sum() // (60 * settings.wave_minutes)) > MAX_VAN_WAVES:
        raise InputError(
            f"{path}: the shifts hold {waves:,} waves in all, and the limit is {MAX_VAN_WAVES:,}. "
            "Raise problem.wave_minutes"
        )
    table.note_unused()
    return Fleet(tuple(names), capacity.astype(np.int64), starts, ends, settings.in_seconds(fixed))


def describe_fleet(fleet: Fleet, settings: FirmSettings) -> str:
    """What the table was taken to mean."""
    sizes = sorted({fleet.capacity.min(), fleet.capacity.max()})
    capacities = " to ".join(f"{size / settings.load_unit:g}" for size in sizes)
    return (
        f"{settings.fleet_path}: {counted(len(fleet), 'van')} that carry {capacities}, "
        f"with shifts between {clock_time(fleet.ready.min())} and {clock_time(fleet.end.max())}."
    )


def fleet_as_state(fleet: Fleet) -> dict[str, Any]:
    """As a stored model holds it."""
    return {key: np.asarray(values).tolist() for key, values in vars(fleet).items()}


def fleet_from_state(state: Mapping[str, Any]) -> Fleet:
    """The inverse of `fleet_as_state`."""
    arrays = {key: np.array(values) for key, values in state.items() if key != "names"}
    return Fleet(tuple(state["names"]), **arrays)
