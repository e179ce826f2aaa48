"""Writing decisions as a CSV table and as a picture."""

from pathlib import Path
from typing import TYPE_CHECKING, TextIO

from inferopt.problems.support.atomic import replacing
from inferopt.problems.support.errors import InputError
from inferopt.problems.support.writing import csv_table

if TYPE_CHECKING:
    from inferopt.learning.decisions import Decisions

PICTURE_SUFFIXES = (".png", ".pdf", ".svg", ".jpg", ".jpeg")


def check_destinations(source: Path | None, table: Path | None, picture: Path | None) -> None:
    """Refuse, before any work, outputs that cannot be written or that would destroy a file."""
    if picture is not None and picture.suffix.lower() not in PICTURE_SUFFIXES:
        raise InputError(f"--plot {picture} must end in one of {', '.join(PICTURE_SUFFIXES)}")
    taken: dict[Path, str] = {}
    for option, path in (("--out", table), ("--plot", picture)):
        if path is None:
            continue
        if path.is_dir():
            raise InputError(f"{option} {path} is a folder; give a file name")
        if source is not None and path.exists() and source.exists() and path.samefile(source):
            raise InputError(f"{option} {path} would overwrite the input")
        if (other := taken.setdefault(path.resolve(), option)) != option:
            raise InputError(f"{option} {path} would overwrite {other}")


def write_csv(found: "Decisions", file: TextIO) -> None:
    file.write(csv_table([found.header, *found.rows()]))


def save_csv(found: "Decisions", path: Path) -> None:
    with replacing(path) as temporary, temporary.open("w", encoding="utf-8", newline="") as file:
        write_csv(found, file)


def save_picture(found: "Decisions", path: Path) -> None:
    """Draw the file's first instance, or all of them where the problem does that."""
    figure = found.problem.plot(found.instances[0], found.decisions[0], found.thetas[0], None)
    if figure is None:
        figure = found.problem.plot_series(found.instances, found.decisions)
    if figure is None:
        raise InputError(f"--plot: {type(found.problem).__name__} draws no picture")
    with replacing(path) as temporary:
        figure.savefig(temporary, dpi=120)
