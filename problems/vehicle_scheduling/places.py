"""Where a user's tasks start and end, as points whose distances are minutes of travel."""

import numpy as np

from inferopt.problems.support.degrees import kilometres, look_like_degrees
from inferopt.problems.support.notes import note_once
from inferopt.problems.tables import Table

COORDINATES = ("start_x", "start_y", "end_x", "end_y")
DEGREES = ("start_lon", "start_lat", "end_lon", "end_lat")
DEFAULT_SPEED_KMH = 30.0
_ENDS = {
    "start": "start from origin departure dep start_stop first_stop pickup",
    "end": "end to destination dest arrival arr end_stop last_stop dropoff",
}
_AXES = {"x": "x", "y": "y", "lon": "lon lng long longitude", "lat": "lat latitude"}
SYNONYMS = {
    f"{end}_{axis}": " ".join(f"{a}_{b} {b}_{a}" for a in ends.split() for b in axes.split())
    for end, ends in _ENDS.items()
    for axis, axes in _AXES.items()
}


def read_places(table: Table, speed_kmh: float, coordinates: str | None = None) -> np.ndarray:
    """As (tasks, 4): each task's start, then its end. `coordinates` is the unit of x and y."""
    has_x = any(name in table for name in COORDINATES) or not any(name in table for name in DEGREES)
    names = COORDINATES if has_x else DEGREES
    degrees = table.matrix(names)
    if has_x and coordinates is None and look_like_degrees(degrees.reshape(-1, 2)):
        raise table.header_error(
            "x and y look like degrees, and would be read as minutes of travel. If x is the "
            "longitude and y the latitude, add problem.coordinates=degrees; if they are minutes, "
            "problem.coordinates=minutes"
        )
    if has_x and coordinates != "degrees":
        return degrees
    for index, column in np.argwhere(np.abs(degrees) > [360, 90, 360, 90])[:1]:
        kind = "latitude" if column % 2 else "longitude"
        raise table.error(index, names[column], f"{degrees[index, column]:g} is not a {kind}")
    note_once(f"Travel is in straight lines at {speed_kmh:g} km/h; see problem.speed_kmh.")
    return (60 / speed_kmh * kilometres(degrees.reshape(-1, 2))).reshape(-1, 4)
