"""Users' timetables, and their optional tables of travel times."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
from scipy.spatial.distance import cdist

from inferopt.problems.support.notes import note_once
from inferopt.problems.tables import Layout, Table, read_table
from inferopt.problems.tables.times import read_durations, read_times
from inferopt.problems.vehicle_scheduling import places
from inferopt.problems.vehicle_scheduling.generator import FIRST_START, LAST_START
from inferopt.problems.vehicle_scheduling.graph import MAX_SCENARIOS, MAX_TASKS
from inferopt.problems.vehicle_scheduling.instance import Timetable

TIMETABLE = Layout(
    required=("task", "start", "end"),
    text=("task",),
    rows_are="tasks",
    max_rows=MAX_TASKS,
    row_id="task",
    synonyms={
        "task": "task_id trip trip_id trip_no journey journey_id id job job_id name",
        "start": "start_time starts begin departure departure_time depart departs dep dep_time",
        "end": "end_time ends finish finish_time arrival arrival_time arrive arrives arr arr_time",
        **places.SYNONYMS,
    },
    numbered={"start_delay": "departure_delay dep_delay", "end_delay": "arrival_delay arr_delay"},
)
TRAVEL = Layout(
    required=("from", "to", "minutes"),
    text=("from", "to"),
    rows_are="trips",
    max_rows=MAX_TASKS**2,
    synonyms={
        "from": "from_task from_trip from_id origin source",
        "to": "to_task to_trip to_id destination target",
        "minutes": "min mins time travel travel_time duration deadhead",
    },
)


def read_timetable(
    path: Path,
    travel: Table | None = None,
    shared: bool = False,
    headers: Mapping[str, str] | None = None,
    speed_kmh: float = places.DEFAULT_SPEED_KMH,
    coordinates: str | None = None,
) -> Timetable:
    """A `shared` table of travel times may name tasks of other timetables too."""
    table = read_table(path, TIMETABLE.with_headers(headers))
    ids = table.ids("task")
    start, end = read_times(table, ["start", "end"]).T
    for index in np.flatnonzero(end < start).tolist():
        typed_start, typed_end = table.cells("start")[index], table.cells("end")[index]
        reason = f"task '{ids[index]}' ends at {typed_end}, before it starts at {typed_start}"
        raise table.error(index, "end", f"{reason}. After midnight, count on: 1:10 is 25:10")
    placed = travel is None or any(name in table for name in places.COORDINATES)
    points = (
        places.read_places(table, speed_kmh, coordinates) if placed else np.zeros((len(ids), 4))
    )
    start_delay, end_delay = _read_delays(table)
    table.note_unused()

    order = sorted(range(len(ids)), key=lambda index: (start[index], end[index], ids[index]))
    ids, origin, destination = [ids[i] for i in order], points[order, :2], points[order, 2:]
    minutes = None
    if travel is not None:
        minutes = cdist(destination, origin) if placed else np.full((len(ids), len(ids)), np.inf)
        _fill_travel(minutes, travel, ids, None if shared else path)
    corners = points.reshape(-1, 2)
    return Timetable(
        ids=tuple(ids),
        start=start[order],
        end=end[order],
        origin=origin,
        destination=destination,
        start_delay=start_delay[order],
        end_delay=end_delay[order],
        # The depot and its day are centred on the tasks, as in the generated city.
        depot=(corners.min(0) + corners.max(0)) / 2,
        depot_opens=float(start.min() + start.max() - FIRST_START - LAST_START) / 2,
        travel_table=minutes,
    )


def _read_delays(table: Table) -> list[np.ndarray]:
    """At the tasks' starts and at their ends, each as (tasks, scenarios)."""
    scenarios = table.scenarios(list(TIMETABLE.numbered), MAX_SCENARIOS)
    names = [f"{stem}_{number}" for stem in TIMETABLE.numbered for number in scenarios]
    if any(name in table for name in names):
        return np.hsplit(read_durations(table, names), 2)
    note_once("The timetable has no delays, so every task is taken to run on time.")
    return [np.zeros((len(table), 1))] * 2


def _fill_travel(minutes: np.ndarray, travel: Table, ids: list[str], only: Path | None) -> None:
    position = {task: index for index, task in enumerate(ids)}
    given: dict[tuple[str, str], float] = {}
    durations = read_durations(travel, ["minutes"], 0)[:, 0]
    trips = zip(travel.text("from"), travel.text("to"), durations, strict=True)
    travel.note_unused()
    for index, (tail, head, value) in enumerate(trips):
        if given.setdefault((tail, head), value) != value:
            reason = f"an earlier row gives {given[tail, head]:g} from '{tail}' to '{head}'"
            raise travel.error(index, "minutes", reason)
        if tail in position and head in position:
            minutes[position[tail], position[head]] = value
        elif only is not None:
            column, task = ("to", head) if tail in position else ("from", tail)
            raise travel.error(index, column, f"'{task}' is not a task of {only}")
