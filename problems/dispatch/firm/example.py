"""The made-up fleet of the study of a limited fleet."""

from inferopt.problems.support.atomic import replacing
from inferopt.problems.support.cache import generated_folder

# For the competition's networks, whose clocks start when the depot opens.
_VANS, _CAPACITY, _SHIFT = 10, 145, "0:00,14:00"


def write_fleet() -> dict[str, str]:
    """Write the table of vans into the cache, and return the setting that names it."""
    rows = [f"van {number + 1},{_CAPACITY},{_SHIFT}\n" for number in range(_VANS)]
    path = generated_folder() / "dispatch" / "vans.csv"
    with replacing(path) as temporary:
        temporary.write_text("".join(["vehicle,capacity,start,end\n", *rows]), "utf-8", newline="")
    return {"problem.fleet_path": str(path)}
