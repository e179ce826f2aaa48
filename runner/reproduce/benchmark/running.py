"""Running a benchmark's studies, and writing what they found."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from inferopt.problems import InputError
from inferopt.problems.support.edits import RECORD, rewriting
from inferopt.problems.support.names import counted
from inferopt.problems.support.progress import stderr
from inferopt.problems.support.writing import markdown_text
from inferopt.runner.launchers import Launcher
from inferopt.runner.reproduce import folder, runs
from inferopt.runner.reproduce.benchmark import pictures, tables
from inferopt.runner.reproduce.benchmark.plan import Plan
from inferopt.runner.reproduce.benchmark.rows import Outcome, outcome_of
from inferopt.runner.reproduce.benchmark.spec import YAML_HEADER, Benchmark
from inferopt.runner.reproduce.findings import Findings
from inferopt.runner.reproduce.record import Record
from inferopt.runner.reproduce.study import key_of
from inferopt.runner.reproduce.tuning import tune
from inferopt.runner.studies.study import Study

STUDY_FILE = "study.yaml"
_TABLES = {"table.tex": tables.as_latex, "table.csv": tables.as_csv}
_PICTURES = {
    "box_plots.png": ("Gaps over the seeds", pictures.box_plots),
    "gap_vs_time.png": ("Gap against time", pictures.gap_against_time),
}


@dataclass
class Results:
    """`trained` and `scored` count the runs that were missing."""

    outcomes: list[Outcome] = field(default_factory=list)
    errors: list[str] = field(default_factory=list)
    trained: int = 0
    scored: int = 0

    def as_json(self) -> dict[str, Any]:
        """The keys that `benchmark` and `reproduce` share."""
        named = {outcome.plan.name: outcome for outcome in self.outcomes}
        return {
            "rows": [vars(row) for outcome in self.outcomes for row in outcome.rows],
            "best": {name: outcome.best for name, outcome in named.items()},
            "quoted": {name: one.quoted for name, one in named.items() if one.quoted},
            "skipped": {name: one.plan.skipped for name, one in named.items() if one.plan.skipped},
        }


def claim(out: Path) -> None:
    """Refuse, before any work, a folder that cannot be written or whose files would be lost."""
    study = out / STUDY_FILE
    is_ours = study.is_file() and study.read_bytes().startswith(YAML_HEADER.encode())
    if not (is_ours or (study.is_file() and (out / RECORD).is_file())):
        for name in (STUDY_FILE, folder.REPORT, *_TABLES, *_PICTURES):
            if (out / name).exists():
                raise InputError(
                    f"{out / name} is not ours, and would be overwritten: change --out"
                )
    try:
        out.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot write results in {out}: {error.strerror}") from error


def run(group: Study, launcher: Launcher, plans: Sequence[Plan], record: Record) -> Results:
    """A method that fails is left out, with its error, and the others go on."""
    results = Results()
    stderr.print(f"Planned: {counted(sum(plan.run_count for plan in plans), 'training')} in all")
    for plan in plans:
        for method, reason in plan.skipped.items():
            stderr.print(f"Left out on {plan.name}: {method}. {reason}.")
    planned = [runs.Runs.of(plan.study) for plan in plans]
    results.trained = sum(tune(group, launcher, one, record) for one in planned)
    results.trained += runs.train(group, launcher, planned, record)
    for plan, one in zip(plans, planned, strict=True):
        results.errors += one.errors
        _drop_failed(plan, one, group)
    results.scored = runs.score(group, launcher, planned, record)
    for plan, one in zip(plans, planned, strict=True):
        results.errors += one.errors
        if not one.errors and (one.study.models or one.study.rules):
            results.outcomes.append(outcome_of(plan, Findings(group.client, one)))
    return results


def write(out: Path, benchmark: Benchmark, outcomes: Sequence[Outcome], warning: str = "") -> Path:
    """Returns the report."""
    folder.write_text(out / STUDY_FILE, benchmark.as_yaml(), is_editable=True)
    keys = {key_of(line).split(".")[0] for lines in benchmark.methods.values() for line in lines}
    same = "data and steps" if "model" in keys else "data, network, start and steps"
    effort = counted(benchmark.trials, "trial")
    parts = [f"# {markdown_text(benchmark.title)}", warning, benchmark.about]
    parts += [tables.as_markdown(outcomes), "## How they were compared"]
    parts.append(f"Every method has the same {same}, with {effort}. {tables.METHOD}")
    for name, as_text in _TABLES.items():
        folder.write_text(out / name, as_text(outcomes))
    for name, (title, draw) in _PICTURES.items():
        with rewriting(out / name) as temporary:
            draw(outcomes).savefig(temporary, dpi=100)
        parts += [f"## {title}", f"![{title}]({name})"]
    parts.append(
        f"[As CSV](table.csv), [as LaTeX](table.tex), and [the study's file]({STUDY_FILE})."
    )
    folder.write_text(out / folder.REPORT, "\n\n".join(filter(None, parts)) + "\n")
    return out / folder.REPORT


def _drop_failed(plan: Plan, planned: runs.Runs, group: Study) -> None:
    for method, run_ids in list(planned.trained.items()):
        if any(group.client.get_run(run_id).info.status != "FINISHED" for run_id in run_ids):
            start = f"{plan.study.name} {method} seed="
            error = next(text for text in planned.errors if text.startswith(start))
            plan.skipped[method] = f"It failed with seed={error.removeprefix(start)}"
            del planned.trained[method]
    models = {method: planned.study.models[method] for method in planned.trained}
    planned.study, planned.errors = replace(planned.study, models=models), []
