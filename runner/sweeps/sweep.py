"""A grid of runs, in Hydra's sweep syntax."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice, product
from pathlib import Path

from hydra.core.override_parser.types import Glob, Override

from inferopt.learning.metrics import gap_name, gap_text
from inferopt.problems import InputError
from inferopt.problems.contract import SPLITS
from inferopt.problems.modelling.gaps import deciding_gap
from inferopt.problems.support.progress import stderr
from inferopt.runner.configuration import overrides as syntax
from inferopt.runner.configuration.catalog import GROUPS, Catalog
from inferopt.runner.configuration.combinations import ImpossibleCombination
from inferopt.runner.configuration.config import DefaultOptions, resolve
from inferopt.runner.sweeps.run_group import Member, RunGroup, identity, make_data, split_launcher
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
    problems = {member.config["choices"]["problem"] for member in grid.members}
    command = ["inferopt", "sweep", *lines, *(["--name", name] if name else [])]
    command += ["--config-dir", str(config_dir)] if config_dir else []
    group = RunGroup(
        "sweep",
        identity(name or [sorted(grid.fixed), sorted(grid.swept)]),
        name or f"sweep {' × '.join(grid.swept)}".strip(),
        problems.pop() if len(problems) == 1 else "sweeps",
        command,
    )
    with group.running():
        if group.defaults.options:
            grid = expand(run_lines, config_dir, group.defaults.options)
        missing = []
        for member in grid.members:
            if run_id := group.finished_id(member.config):
                member.run_id, member.status = run_id, "finished"
                member.report = vars(stored_report(group.client, run_id))
            else:
                missing.append(member)
        done = len(grid.members) - len(missing)
        counts = f"{len(missing)} to run, {done} already done, {len(grid.skipped)} skipped"
        stderr.print(f"Sweep {group.run_id}: {counts}")
        if missing:
            if launcher.on_this_machine:
                make_data([member.config for member in missing], SPLITS)
            asked = [member.config["trainer"]["threads"] for member in grid.members]
            # Counting finished runs too gives a repeated sweep the same threads, and figures.
            launcher.start(len(asked), max((n for n in asked if isinstance(n, int)), default=None))
            place = {member.name: index for index, member in enumerate(grid.members)}
            for count, member in enumerate(group.launch(launcher, missing), start=done + 1):
                grid.members[place[member.name]] = member
                stderr.print(
                    f"[{count}/{len(grid.members)}] {member.name}: {describe_outcome(member)}"
                )
        group.end(failed=any(member.status == "failed" for member in grid.members))
    return group.run_id, grid


def describe_outcome(member: Member) -> str:
    if member.status == "finished":
        metrics = member.report["metrics"]
        key = deciding_gap(metrics, "val" if "val_gap_pct" in metrics else "train")
        return f"{gap_name(key)} {gap_text(key, metrics[key], '.3g')}"
    return f"failed: {member.error}" if member.status == "failed" else member.status
