"""From the command's arguments to the folder of results."""

import shlex
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from inferopt.runner.family import Family, identity, split_launcher
from inferopt.runner.reproduce import folder, runs
from inferopt.runner.reproduce.findings import Findings
from inferopt.runner.reproduce.record import Record, stored_records
from inferopt.runner.reproduce.study import load_studies


def reproduce(
    arguments: Sequence[str], out: Path | None = None, quick: bool = False, name: str | None = None
) -> dict[str, Any]:
    """`arguments` are studies' names and overrides. Returns the command's JSON."""
    launcher, lines = split_launcher([own for own in arguments if "=" in own], None)
    studies = load_studies([own for own in arguments if "=" not in own], lines, quick)
    planned = [runs.Runs.of(study) for study in studies]
    command = ["inferopt", "reproduce", *arguments, *["--quick"] * quick]
    command += ["--name", name] if name else []
    out = out or Path("results", *["quick"] * quick)
    folder.claim(out, quick)
    title = name or " ".join(["reproduce", *["--quick"] * quick, *lines])
    key = identity(["reproduce", name, quick, sorted(lines)])
    family = Family("reproduction", key, title, "reproduce", command)
    with family.running():
        record = Record(family, shlex.join(command))
        try:
            trained = runs.train(family, launcher, planned, record)
            scored = runs.score(family, launcher, planned, record)
        finally:
            with suppress(Exception):  # the store may be what failed
                record.save()
        for own in (own for own in planned if not own.errors):
            records = stored_records(family, own.study.name)
            folder.write_study(out, Findings(family.client, own), records, quick)
        index = folder.write_index(out)
        errors = [error for own in planned for error in own.errors]
        family.end(failed=bool(errors))
    return {
        "run_id": family.run_id,
        "report": str(index),
        "studies": [own.study.name for own in planned if not own.errors],
        "trained": trained,
        "scored": scored,
        "failed": errors,
    }
