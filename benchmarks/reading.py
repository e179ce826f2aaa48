"""Reading a large table, refusing files past the limits, and starting, beside an earlier release.

Each figure is from a process of its own. Times of reading leave out the imports.
"""

import os
import resource
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
import release

ROWS, COLUMNS, STARTS = 950_000, 20, 7


def write_files(folder: Path) -> None:
    numbers = np.random.default_rng(0).uniform(0, 1000, (10_000, COLUMNS))
    lines = [",".join(f"{number:.6f}" for number in row) for row in numbers]
    header = ",".join(["id", *(f"x{k}" for k in range(COLUMNS))])
    for name, rows in (("large", ROWS), ("too long", ROWS + 100_000)):
        with (folder / name).open("w") as file:
            print(header, file=file)
            file.writelines(f"{row},{lines[row % len(lines)]}\n" for row in range(rows))
    (folder / "too wide").write_text("id," + "x0," * 100_000 + "\n" + "1," * 100_000)


def read(path: str) -> None:
    """Print the seconds that reading every cell takes, the peak in MB and the sum of the cells."""
    from inferopt.problems import InputError
    from inferopt.problems.tables import Layout, read_table

    layout = Layout(required=("id", "x0"), text=("id",), rows_are="rows", max_rows=2_000_000)
    start, total = time.perf_counter(), 0.0
    with suppress(InputError):
        table = read_table(Path(path), layout)
        table.ids("id")
        total = sum(table.numbers_with_blanks(f"x{k}").sum() for k in range(COLUMNS))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(time.perf_counter() - start, peak, total)


def main() -> bool:
    """Return whether both read the same numbers."""
    sides = {"today": dict(os.environ)}
    if (earlier := release.environment()) is not None:
        sides[release.COMMIT] = earlier

    def run(side: str, *arguments: object) -> bytes:
        command = [sys.executable, *map(str, arguments)]
        return subprocess.run(command, env=sides[side], check=True, capture_output=True).stdout

    totals = set()
    with tempfile.TemporaryDirectory() as folder:
        write_files(Path(folder))
        for file in sorted(Path(folder).iterdir()):
            for side in sides:
                seconds, peak, total = map(float, run(side, __file__, file).split())
                totals.add((file.name, total))
                size = file.stat().st_size / 1e6
                print(f"{file.name:9}{size:4.0f} MB  {side:8}{seconds:6.1f} s{peak:7,.0f} MB")
    times: dict[str, list[float]] = {side: [] for side in sides}
    for side in [*sides] * STARTS:
        start = time.perf_counter()
        run(side, "-m", "inferopt.cli", "--help")
        times[side].append(time.perf_counter() - start)
    print("inferopt --help:", ", ".join(f"{side} {min(times[side]):.3f} s" for side in sides))
    return len(totals) == 3


if __name__ == "__main__":
    if sys.argv[1:]:
        read(sys.argv[1])
    elif not main():
        sys.exit("The results disagree.")
