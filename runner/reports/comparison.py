"""Finished runs, grouped by what differs between them, with means over seeds."""

import math
import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import pandas as pd

from inferopt.configs.files import flatten
from inferopt.learning.options.catalog import ALL_GROUPS, Catalog
from inferopt.learning.options.own_class import SOURCE
from inferopt.learning.storage import migration
from inferopt.problems.modelling.gaps import deciding_gap
from inferopt.problems.support.errors import InputError
from inferopt.runner.runs import lookup, store
from inferopt.runner.runs.data_files import CODE_TAG, FINGERPRINT_TAG

if TYPE_CHECKING:
    from mlflow import MlflowClient
    from mlflow.entities import Run

METRICS = ("val_gap_pct", "test_gap_pct", "oracle_calls", "train_seconds")
TOTAL_GAPS = ("val_total_gap_pct", "test_total_gap_pct")
#: They stand in for the gaps where every reference is 0.
COSTS = ("val_cost", "test_cost")
# Settings that do not change what is learned.
_IGNORED = (
    "seed",
    "loss.seed",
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
        # MLflow's SQL stores hold infinity as the largest float.
        series = pd.Series([v * math.inf if abs(v) > 1e308 else v for v in values], dtype=float)
        if not series.abs().lt(math.inf).all():
            return cls(sum(series.tolist()), None)
        return cls(float(series.mean()), float(series.sem()) if len(series) > 1 else None)


@dataclass(frozen=True)
class Group:
    """Runs that differ by their seed alone. `measure` is the gap that chose their epochs."""

    settings: dict[str, str]
    run_ids: list[str]
    metrics: dict[str, Estimate]
    data: str
    reference: str
    measure: str = "val_gap_pct"

    @property
    def label(self) -> str:
        return " ".join(f"{key}={value}" for key, value in self.settings.items() if value) or "all"


def select(names: Sequence[str], problem: str | None = None) -> tuple["MlflowClient", list["Run"]]:
    """A sweep or a search stands for its runs, and no name for every run."""
    client = lookup.connect_existing("there is nothing to compare")
    with store.store_errors():
        found = () if names else lookup.search(client, "train")
        runs = [run for run in found if store.STALE_TAG not in run.data.tags]
        for name in names:
            run = lookup.find_run(name)[1]
            if run.data.tags[store.KIND_TAG] != "train":
                members = lookup.search(client, "train", {store.PARENT_TAG: run.info.run_id})
                runs += [member for member in members if store.STALE_TAG not in member.data.tags]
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
    runs = sorted(runs, key=lambda run: ("test_gap_pct" in run.data.metrics, run.info.start_time))
    table = pd.DataFrame(map(_settings, runs), dtype=object)
    table["files"] = _versions_of_files(runs)
    keys = sorted(table.columns, key=lambda key: ("." in key, key != "problem", key))
    shown = table[[key for key in keys if _differs(key, table)]].fillna("")
    groups = []
    for _, rows in table.groupby(keys, dropna=False, sort=False):
        members = list({runs[row].data.params["seed"]: runs[row] for row in rows.index}.values())
        costs = COSTS if any("val_zero_reference" in run.data.metrics for run in members) else ()
        metrics = {
            key: Estimate.of([run.data.metrics[key] for run in members])
            for key in (*METRICS, *TOTAL_GAPS, *costs)
            if all(key in run.data.metrics for run in members)
        }
        settings, tags = shown.loc[rows.index[0]].to_dict(), members[0].data.tags
        ids = [run.info.run_id for run in members]
        source = tags["data.description"], tags["gap_reference"]
        # If the seeds' measures differ, the total gap is the one that all of them can bear.
        measures = {deciding_gap(run.data.metrics) for run in members}
        measures = {key for key in measures if {key, key.replace("val", "test")} & metrics.keys()}
        measure = COSTS[0] if costs else max(measures, default=METRICS[0])
        groups.append(Group(settings, ids, metrics, *source, measure))
    return sorted(groups, key=_rank)


def files_of(runs: Sequence["Run"]) -> list[dict[str, dict[str, str]]]:
    """The keys with which these runs name their data files, each as a config of its own."""
    named = {pair for run in runs for pair in _file_params(run) if pair[0].startswith("problem.")}
    return [{"problem": {key.removeprefix("problem."): value}} for key, value in sorted(named)]


def _file_params(run: "Run") -> tuple[tuple[str, str], ...]:
    params = sorted(run.data.params.items())
    is_file = ("path", "_file", SOURCE)
    return tuple((key, value) for key, value in params if key.endswith(is_file) and value != "None")


def _versions_of_files(runs: Sequence["Run"]) -> list[str]:
    """For each run, "v1", "v2" and so on if its files' names have had several contents, else ""."""

    def names(run: "Run") -> tuple[object, ...]:
        return run.data.params.get("problem"), _file_params(run)

    def contents(run: "Run") -> tuple[str | None, str | None]:
        data = run.data.tags.get(FINGERPRINT_TAG) if _file_params(run) else None
        return data, run.data.tags.get(CODE_TAG)

    versions: dict[object, list[object]] = defaultdict(list)
    for run in sorted(runs, key=lambda run: run.info.start_time):
        if contents(run) not in versions[names(run)]:
            versions[names(run)].append(contents(run))
    labels = []
    for run in runs:
        known = versions[names(run)]
        labels.append(f"v{known.index(contents(run)) + 1}" if len(known) > 1 else "")
    return labels


def _rank(found: Group) -> tuple[str, str, bool, float]:
    gap = found.metrics[found.measure].mean if found.measure in found.metrics else math.nan
    return found.data, found.settings.get("files", ""), math.isnan(gap), gap


def _settings(run: "Run") -> dict[str, str]:
    params = migration.params_today(run)
    return {key: _plain(value) for key, value in params.items() if key not in _IGNORED}


def _plain(value: str) -> str:
    """1.0 and 1 are one setting."""
    return re.sub(r"^(-?\d+)\.0$", r"\1", value)


def _differs(key: str, table: pd.DataFrame) -> bool:
    """A key that some options lack is no difference, as long as the others leave it as it comes."""
    section = key.split(".")[0]
    if section == key or section not in table:
        return table[key].nunique(dropna=False) > 1
    options = set(table[section][table[key].notna()])
    values = table[key][table[section].isin(options)]
    if values.nunique(dropna=False) > 1:
        return True
    is_lacked = len(values) < len(table)
    return is_lacked and any(_default(section, option, key) != values.iloc[0] for option in options)


def _default(section: str, option: str, key: str) -> str | None:
    """As the option's own file has it. None for an option of the user's."""
    catalog = Catalog()
    if section not in ALL_GROUPS or option not in catalog.options(section):
        return None
    defaults = dict(flatten({section: catalog.content(section, option)}))
    return _plain(str(defaults[key])) if key in defaults else None
