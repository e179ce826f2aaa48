"""Finished runs, grouped by what differs between them, with means over seeds."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean, stdev
from typing import TYPE_CHECKING

from inferopt.problems.support.errors import InputError
from inferopt.runner.runs import lookup, store

if TYPE_CHECKING:
    from mlflow import MlflowClient
    from mlflow.entities import Run

METRICS = ("val_gap_pct", "test_gap_pct", "oracle_calls", "train_seconds")
# Settings that do not change what is learned.
_IGNORED = (
    "seed",
    "config_dir",
    "trainer.test_every",
    "trainer.checkpoint_seconds",
    "trainer.oracle_workers",
)


@dataclass(frozen=True)
class Estimate:
    """`error` is the standard error of the mean, which one run does not have."""

    mean: float
    error: float | None

    @classmethod
    def of(cls, values: Sequence[float]) -> "Estimate":
        return cls(fmean(values), stdev(values) / len(values) ** 0.5 if len(values) > 1 else None)


@dataclass(frozen=True)
class Group:
    """Runs that differ by their seed alone."""

    settings: dict[str, str]
    run_ids: list[str]
    metrics: dict[str, Estimate]
    data: str
    reference: str

    @property
    def label(self) -> str:
        return " ".join(f"{key}={value}" for key, value in self.settings.items() if value) or "all"


def select(names: Sequence[str], problem: str | None = None) -> tuple["MlflowClient", list["Run"]]:
    """A sweep or a search stands for its runs, and no name for every run."""
    client = lookup.connect_existing("there is nothing to compare")
    with store.store_errors():
        runs = [] if names else list(lookup.search(client, "train"))
        for name in names:
            run = lookup.find_run(name)[1]
            if run.data.tags[store.KIND_TAG] != "train":
                runs += lookup.search(client, "train", {store.PARENT_TAG: run.info.run_id})
            elif run.info.status == "FINISHED":
                runs.append(run)
            else:
                raise InputError(f"run {run.info.run_id} has no result: it is {run.info.status}")
    runs = [run for run in runs if run.info.status == "FINISHED"]
    runs = [run for run in runs if problem in (None, run.data.params["problem"])]
    if not runs:
        raise InputError(
            f"there is no finished run{f' of {problem}' if problem else ''} to compare"
        )
    return client, runs


def group(runs: Sequence["Run"]) -> list[Group]:
    """Best validation gap first. Of repeats of one seed, which say nothing new, the last counts."""
    by_settings: dict[tuple[tuple[str, str], ...], dict[str, Run]] = {}
    for run in sorted(
        runs, key=lambda run: ("test_gap_pct" in run.data.metrics, run.info.start_time)
    ):
        params = run.data.params
        settings = tuple(sorted((k, _plain(v)) for k, v in params.items() if k not in _IGNORED))
        by_settings.setdefault(settings, {})[params["seed"]] = run
    rows = [dict(settings) for settings in by_settings]
    keys = sorted(
        {key for row in rows for key in row}, key=lambda key: ("." in key, key != "problem", key)
    )
    shown = [key for key in keys if _differs(key, rows)]
    groups = []
    for row, seeds in zip(rows, by_settings.values(), strict=True):
        members = list(seeds.values())
        metrics = {
            key: Estimate.of([run.data.metrics[key] for run in members])
            for key in METRICS
            if all(key in run.data.metrics for run in members)
        }
        settings_shown, tags = {key: row.get(key, "") for key in shown}, members[0].data.tags
        ids = [run.info.run_id for run in members]
        groups.append(
            Group(settings_shown, ids, metrics, tags["data.description"], tags["gap_reference"])
        )
    return sorted(groups, key=lambda found: (found.data, found.metrics["val_gap_pct"].mean))


def _plain(value: str) -> str:
    """1.0 and 1 are one setting."""
    return re.sub(r"^(-?\d+)\.0$", r"\1", value)


def _differs(key: str, rows: list[dict[str, str]]) -> bool:
    """A key that some options merely lack is no difference."""
    section = key.split(".")[0]
    options_with_it = {row.get(section) for row in rows if key in row}
    return (
        len({row.get(key) for row in rows if key == section or row.get(section) in options_with_it})
        > 1
    )
