"""Writing decisions as a CSV table and as a picture."""

import csv
import re
from pathlib import Path
from typing import TYPE_CHECKING, Any, TextIO

from inferopt.problems.support.atomic import replacing
from inferopt.problems.support.errors import InputError

if TYPE_CHECKING:
    from inferopt.runner.prediction.inference import Decisions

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
    writer = csv.writer(file, lineterminator="\n")
    writer.writerow(map(as_text, found.problem.output_header(found.instances)))
    for number, decided in enumerate(
        zip(found.instances, found.decisions, found.thetas, strict=True)
    ):
        writer.writerows(map(as_text, row) for row in found.problem.rows(number, *decided))


def as_text(cell: Any) -> Any:
    """A leading apostrophe stops a spreadsheet from running a user's id as a formula."""
    if isinstance(cell, float):
        return f"{cell:.15g}"
    is_formula = isinstance(cell, str) and cell.startswith(("=", "+", "-", "@", "\t", "\r"))
    return f"'{cell}" if is_formula and not re.fullmatch(r"[+-][\d.]+", cell) else cell


def save_csv(found: "Decisions", path: Path) -> None:
    with replacing(path) as temporary, temporary.open("w", encoding="utf-8", newline="") as file:
        write_csv(found, file)


def save_picture(found: "Decisions", path: Path) -> None:
    """Draw the file's first instance, or all of them where the problem does that."""
    figure = found.problem.plot(found.instances[0], found.decisions[0], found.thetas[0], None)
    if figure is None and hasattr(found.problem, "plot_series"):
        figure = found.problem.plot_series(found.instances, found.decisions)
    if figure is None:
        raise InputError(f"--plot: {type(found.problem).__name__} draws no picture")
    with replacing(path) as temporary:
        figure.savefig(temporary, dpi=120)
