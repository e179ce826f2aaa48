"""Users' job files."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from inferopt.problems.machine_scheduling.instance import MAX_JOBS, Jobs
from inferopt.problems.support.notes import note_once
from inferopt.problems.tables import Layout, Table, read_table
from inferopt.problems.tables.dates import has_date
from inferopt.problems.tables.times import (
    are_plain_numbers,
    could_be_days,
    read_minutes,
    read_times,
    unit_in_doubt,
)

JOBS = Layout(
    required=("job", "release", "processing"),
    text=("job",),
    rows_are="jobs",
    max_rows=MAX_JOBS,
    header_optional=True,
    row_id="job",
    synonyms={
        "job": "job_id job_name job_no job_number id task task_id order order_id name j",
        "release": "release_date release_time released ready ready_time arrival arrival_time "
        "available available_from earliest_start r r_j r_i",
        "processing": "processing_time process_time proc_time duration job_duration length "
        "run_time service_time p p_j p_i",
    },
)
_TIMES = ("release", "processing")


def read_jobs(path: Path, headers: Mapping[str, str] | None = None) -> Jobs:
    table = read_table(path, JOBS.with_headers(headers))
    ids = table.ids("job")
    times = [_read_time(table, "processing"), _read_time(table, "release")]
    _require_one_unit(table)
    table.note_unused()
    return Jobs.sorted(times[1], times[0], ids)


def plain_unit(table: Table) -> str | None:
    """The unit of plain numbers whose header names none. With None, it is the user's own."""
    has_clock = not all(are_plain_numbers(table, name).all() for name in _TIMES)
    return "minutes" if has_clock else next(filter(None, map(table.time_unit, _TIMES)), None)


def _require_one_unit(table: Table) -> None:
    """A workbook may hold one of the columns as fractions of a day, and the other as it looks."""
    plain = {
        name: table.numbers(name, 0) for name in _TIMES if are_plain_numbers(table, name).all()
    }
    doubtful = [
        name
        for name, values in plain.items()
        if table.time_unit(name) is None and could_be_days(table, [name], values)
    ]
    if len(doubtful) == 1 and all(values.any() for values in plain.values()):
        raise unit_in_doubt(table, doubtful[0])


def _read_time(table: Table, name: str) -> np.ndarray:
    """Numbers stay as they are, unless the two columns have different units."""
    if name == "release" and has_date(table.cells(name)[0]):
        note_once("The releases are dates, so all times are in minutes from the first midnight.")
        return read_times(table, [name])[:, 0]
    if any(map(table.time_unit, _TIMES)):
        usual = plain_unit(table)
        if len({usual, *(table.time_unit(one) or usual for one in _TIMES)}) > 1:
            note_once("The two columns of times have different units, so all times are in minutes.")
            return read_minutes(table, name, 0)
    return table.numbers(name, 0, clock=True)
