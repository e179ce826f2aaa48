"""From the command's arguments to the folder of results."""

import shlex
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from inferopt.problems.support.errors import InputError
from inferopt.problems.support.progress import note_once
from inferopt.runner.reproduce import folder, runs
from inferopt.runner.reproduce.findings import Findings
from inferopt.runner.reproduce.record import Record, stored_records
from inferopt.runner.reproduce.study import load_studies
from inferopt.runner.reproduce.tuning import tune
from inferopt.runner.sweeps.run_group import RunGroup, identity, split_launcher


def reproduce(
    arguments: Sequence[str],
    out: Path | None = None,
    quick: bool = False,
    name: str | None = None,
    replace: bool = False,
) -> dict[str, Any]:
    """`arguments` are studies' names and overrides. Returns the command's JSON.

    Results that were made from a user's files are made again without them only with `replace`.
    """
    launcher, lines = split_launcher([word for word in arguments if "=" in word], None)
    names = [word for word in arguments if "=" not in word]
    out = out or Path("results", *["quick"] * quick)
    studies = load_studies(names, lines, quick)
    studies = [one for one in studies if replace or _is_safe(one.name, lines, out, bool(names))]
    planned = [runs.Runs.of(study) for study in studies]
    command = ["inferopt", "reproduce", *arguments, *["--quick"] * quick]
    command += ["--name", name] if name else []
    folder.claim(out, quick)
    title = name or " ".join(["reproduce", *["--quick"] * quick, *lines])
    key = identity(["reproduce", name, quick, sorted(lines)])
    group = RunGroup("reproduction", key, title, "reproduce", command)
    with group.running():
        record = Record(group, shlex.join(command))
        try:
            trained = sum(tune(group, launcher, study_runs, record) for study_runs in planned)
            trained += runs.train(group, launcher, planned, record)
            scored = runs.score(group, launcher, planned, record)
        finally:
            with suppress(Exception):  # the store may be what failed
                record.save()
        complete = [study_runs for study_runs in planned if not study_runs.errors]
        for study_runs in complete:
            records = stored_records(group, study_runs.study.name)
            folder.write_study(out, Findings(group.client, study_runs), records, quick)
        index = folder.write_index(out)
        errors = [error for study_runs in planned for error in study_runs.errors]
        group.end(failed=bool(errors))
    return {
        "run_id": group.run_id,
        "report": str(index),
        "studies": [study_runs.study.name for study_runs in complete],
        "trained": trained,
        "scored": scored,
        "failed": errors,
    }


def _is_safe(study: str, lines: Sequence[str], out: Path, is_named: bool) -> bool:
    """Whether writing the study loses nothing. If it would, a study that was named is refused."""
    if not (keys := folder.lost_files(out, study, lines)):
        return True
    reason = (
        f"{out / study} was made from real data, with {' and '.join(keys)}. Name the study and "
        f"give {'them' if keys[1:] else 'that'} again, write elsewhere with --out, or add --replace"
    )
    if is_named:
        raise InputError(reason)
    note_once(f"The study {study} is left as it is: {reason}.")
    return False
