"""A grid of runs, in Hydra's sweep syntax."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice, product
from pathlib import Path

from hydra.core.override_parser.types import Glob, Override

from inferopt.learning.options.catalog import GROUPS, Catalog
from inferopt.learning.options.combinations import ImpossibleCombination
from inferopt.problems import InputError
from inferopt.problems.support.progress import stderr
from inferopt.runner.configuration import overrides as syntax
from inferopt.runner.configuration.config import DefaultOptions, resolve
from inferopt.runner.runs.tracking import experiment_of
from inferopt.runner.studies.samplers import Listed, Member
from inferopt.runner.studies.study import Study, identity, split_launcher
from inferopt.runner.training.results import stored_report

MAX_RUNS = 10_000


@dataclass(frozen=True)
class Grid:
    """`skipped` gives the reason for each combination that cannot run."""

    members: list[Member]
    skipped: dict[str, str]
    fixed: list[str]
    swept: list[str]


def values_of(line: str, override: Override, config_dir: Path | None = None) -> list[str]:
    """One override for each value of a list, a range or a glob."""
    if not override.is_discrete_sweep():
        raise InputError(
            f"'{line}' is not a list or a range. Give values, or search it with `inferopt tune`"
        )
    key = line.partition("=")[0]
    if not isinstance(pattern := override.value(), Glob):
        found = list(islice(override.sweep_string_iterator(), MAX_RUNS + 1))
    elif key in GROUPS:
        found = pattern.filter(Catalog(config_dir).options(key))
    else:
        raise InputError(f"'{line}': glob picks among the options of {', '.join(GROUPS)}")
    values = [f"{key}={value}" for value in found]
    if not values:
        raise InputError(f"'{line}' has no values")
    return values


def expand(
    lines: Sequence[str],
    config_dir: Path | None = None,
    default_options: DefaultOptions | None = None,
) -> Grid:
    pairs = list(zip(lines, syntax.parse_with_sweeps(lines), strict=True))
    axes = [
        values_of(line, override, config_dir) if override.is_sweep_override() else [line]
        for line, override in pairs
    ]
    if math.prod(map(len, axes)) > MAX_RUNS:
        raise InputError(f"this sweep is over the limit of {MAX_RUNS:,} runs")
    fixed = [line for line, override in pairs if not override.is_sweep_override()]
    members: dict[str, Member] = {}
    skipped = {}
    for combination in product(*axes):
        name = " ".join([line for line in combination if line not in fixed] or fixed) or "defaults"
        try:
            config = resolve(combination, config_dir, default_options)
            members.setdefault(identity(config), Member(name, config))
        except (ImpossibleCombination, syntax.UnknownKey) as error:
            skipped[name] = str(error)
    if not members:
        raise InputError(next(iter(skipped.values())))
    swept = [override.key_or_group for _, override in pairs if override.is_sweep_override()]
    return Grid(list(members.values()), skipped, fixed, swept)


def sweep(
    lines: Sequence[str], config_dir: Path | None = None, name: str | None = None
) -> tuple[str, Grid]:
    """The parent run's id, and the grid with what became of each member.

    A sweep is known by its name, or else by its fixed overrides and swept keys, so that adding
    values to it adds runs.
    """
    launcher, run_lines = split_launcher(lines, config_dir)
    grid = expand(run_lines, config_dir)
    problems = {experiment_of(member.config) for member in grid.members}
    command = ["inferopt", "sweep", *lines, *(["--name", name] if name else [])]
    command += ["--config-dir", str(config_dir)] if config_dir else []
    study = Study(
        "sweep",
        identity(name or [sorted(grid.fixed), sorted(grid.swept)]),
        name or f"sweep {' × '.join(grid.swept)}".strip(),
        problems.pop() if len(problems) == 1 else "sweeps",
        command,
    )
    with study.running():
        if study.defaults.options:
            grid = expand(run_lines, config_dir, study.defaults.options)
        sampler = Listed(grid.members, study.finished_id)
        for member in grid.members:
            if member.status == "finished":
                member.report = stored_report(study.client, member.run_id).as_json()
        done = sampler.size - sampler.missing
        counts = f"{sampler.missing} to run, {done} already done, {len(grid.skipped)} skipped"
        stderr.print(f"Sweep {study.run_id}: {counts}")
        study.train(launcher, sampler)
        study.end(failed=any(member.status == "failed" for member in grid.members))
    return study.run_id, grid
