"""Users' job files."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from inferopt.problems.machine_scheduling.instance import MAX_JOBS, Jobs
from inferopt.problems.support.progress import note_once
from inferopt.problems.tables import Layout, Table, read_table
from inferopt.problems.tables.times import could_be_days, has_date, read_times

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


def read_jobs(path: Path, headers: Mapping[str, str] | None = None) -> Jobs:
    table = read_table(path, JOBS.with_headers(headers))
    ids = table.ids("job")
    times = [table.numbers("processing", 0, clock=True), _releases(table)]
    for name, values in zip(("processing", "release"), times, strict=True):
        if could_be_days(table, [name], values):
            note_once(
                f"The numbers in {table.typed(name)} could be fractions of a day. They are read "
                "as they stand, so release and processing must have the same unit."
            )
    table.note_unused()
    return Jobs.sorted(times[1], times[0], ids)


def _releases(table: Table) -> np.ndarray:
    if has_date(table.cells("release")[0]):
        note_once("The releases are dates, so all times are in minutes from the first midnight.")
        return read_times(table, ["release"])[:, 0]
    return table.numbers("release", 0, clock=True)
