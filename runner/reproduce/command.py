"""From the arguments of `reproduce` and of `benchmark` to a folder of results."""

import shlex
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from inferopt.problems.support.errors import InputError
from inferopt.problems.support.notes import note_once
from inferopt.runner.reproduce import folder, runs
from inferopt.runner.reproduce.benchmark import running
from inferopt.runner.reproduce.benchmark.plan import missing_problems, plan
from inferopt.runner.reproduce.benchmark.rows import Outcome, best_lead
from inferopt.runner.reproduce.benchmark.spec import Benchmark
from inferopt.runner.reproduce.findings import Findings
from inferopt.runner.reproduce.learning import as_headline
from inferopt.runner.reproduce.record import Outset, Record, stored_records
from inferopt.runner.reproduce.study import is_benchmark, load_studies, read_studies
from inferopt.runner.reproduce.tuning import tune
from inferopt.runner.studies.study import Study, identity, split_launcher


def reproduce(
    arguments: Sequence[str],
    out: Path | None = None,
    quick: bool = False,
    name: str | None = None,
    replace: bool = False,
) -> dict[str, Any]:
    """`arguments` are studies' names or files, and overrides. Returns the command's JSON.

    Results that were made from a user's files are made again without them only with `replace`.
    """
    outset = Outset.now()
    launcher, lines = split_launcher([word for word in arguments if "=" in word], None)
    names = [word for word in arguments if "=" not in word]
    out = out or Path("results", *["quick"] * quick)
    studies = load_studies(names, lines, quick)
    benchmarks = [
        Benchmark.from_file(study, content, lines, quick)
        for study, content in read_studies(names, lines).items()
        if is_benchmark(content)
    ]
    if not replace:
        studies = [
            one for one in studies if _is_safe(one.name, lines, out, bool(names), one.missing_cases)
        ]
        benchmarks = [
            one
            for one in benchmarks
            if _is_safe(one.name, lines, out, bool(names), missing_problems(one))
        ]
    for study in studies:
        for case, file in () if "own" in study.cases else study.missing_cases.items():
            note_once(f"The case {case} is left out, as there is no {file}.")
    plans = list(map(plan, benchmarks))
    planned = [runs.Runs.of(study) for study in studies]
    command = ["inferopt", "reproduce", *arguments, *["--quick"] * quick]
    command += ["--name", name] if name else []
    folder.claim(out, quick)
    title = name or " ".join(["reproduce", *["--quick"] * quick, *lines])
    key = identity(["reproduce", name, quick, sorted(lines)])
    group = Study("reproduction", key, title, "reproduce", command)
    with group.running(), launcher.kept_alive():
        record = Record(group, shlex.join(command), outset)
        try:
            trained = sum(tune(group, launcher, study_runs, record) for study_runs in planned)
            trained += runs.train(group, launcher, planned, record)
            scored = runs.score(group, launcher, planned, record)
            compared = [running.run(group, launcher, its_plans, record) for its_plans in plans]
        finally:
            with suppress(Exception):  # the store may be what failed
                record.save()
        complete = [study_runs for study_runs in planned if not study_runs.errors]
        for study_runs in complete:
            records = stored_records(group, study_runs.study.name)
            folder.write_study(out, Findings(group.client, study_runs), records, quick)
        written = [study_runs.study.name for study_runs in complete]
        for one, results in zip(benchmarks, compared, strict=True):
            if not results.errors:
                _write_benchmark(out / one.name, one, results, group, quick)
                written.append(one.name)
        index = folder.write_index(out)
        errors = [error for study_runs in planned for error in study_runs.errors]
        errors += [error for results in compared for error in results.errors]
        group.end(failed=bool(errors))
    return {
        "run_id": group.run_id,
        "report": str(index),
        "studies": written,
        "trained": trained + sum(results.trained for results in compared),
        "scored": scored + sum(results.scored for results in compared),
        "failed": errors,
        "rows": [row for results in compared for row in results.as_json()["rows"]],
    }


def benchmark(
    arguments: Sequence[str],
    seeds: int,
    trials: int,
    out: Path,
    config_dir: Path | None = None,
    name: str | None = None,
) -> tuple[dict[str, Any], list[Outcome]]:
    """The command's JSON, and its source. A benchmark is known by its name or its folder."""
    outset = Outset.now()
    launcher, lines = split_launcher(arguments, config_dir)
    spec = Benchmark.from_overrides(lines, seeds, trials, config_dir)
    plans = plan(spec)
    running.claim(out)
    command = ["inferopt", "benchmark", *arguments, f"--seeds={seeds}", f"--trials={trials}"]
    command += [f"--out={out}", *[f"--name={name}"] * bool(name)]
    command += [f"--config-dir={config_dir}"] * bool(config_dir)
    key, title = identity(["benchmark", name or out.as_posix()]), name or f"benchmark {out}"
    group = Study("benchmark", key, title, "benchmarks", command)
    with group.running(), launcher.kept_alive():
        record = Record(group, shlex.join(command), outset)
        results = running.run(group, launcher, plans, record)
        report = str(running.write(out, spec, results.outcomes)) if results.outcomes else None
        group.end(failed=bool(results.errors))
    counts = {"trained": results.trained, "scored": results.scored, "failed": results.errors}
    return {
        "run_id": group.run_id,
        "report": report,
        **counts,
        **results.as_json(),
    }, results.outcomes


def _write_benchmark(
    out: Path, spec: Benchmark, results: running.Results, group: Study, quick: bool
) -> None:
    plans = [outcome.plan for outcome in results.outcomes]
    running.write(out, spec, results.outcomes, folder.QUICK * quick)
    records = {one["started"]: one for part in plans for one in stored_records(group, part.name)}
    facts = {
        "problems": [one.name for one in plans],
        "headlines": [as_headline(lead) for one in results.outcomes if (lead := best_lead(one))],
        "generated": all(one.study.new_data for one in plans),
    }
    folder.write_summary(out, spec.title, quick, list(records.values()), **facts)


def _is_safe(
    study: str,
    lines: Sequence[str],
    out: Path,
    is_named: bool,
    missing: Mapping[str, str] | None = None,
) -> bool:
    """Whether writing the study loses nothing. If it would, a study that was named is refused."""
    if missing and (lost := folder.lost_problems(out, study, missing)):
        cause = f"such as {missing[lost[0]]}. Put it there again"
    elif keys := folder.lost_files(out, study, lines):
        them = "them" if keys[1:] else "that"
        cause = f"with {' and '.join(keys)}. Name the study and give {them} again"
    else:
        return True
    ways_out = "write elsewhere with --out, or add --replace"
    reason = f"{out / study} was made from real data, {cause}, {ways_out}"
    if is_named:
        raise InputError(reason)
    note_once(f"The study {study} is left as it is: {reason}.")
    return False
