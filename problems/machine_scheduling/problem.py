"""Single-machine scheduling, as the runner sees it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import torch
from torch import Tensor, nn

from inferopt.layers.support.arguments import require_int, require_non_negative, require_one_of
from inferopt.problems.bases.labelled import FeatureSetProblem
from inferopt.problems.bases.labelled_data import LabelledData
from inferopt.problems.bases.splits import as_list, format_range
from inferopt.problems.contract import Rows, Solution
from inferopt.problems.machine_scheduling import solvers
from inferopt.problems.machine_scheduling.decoder import improve
from inferopt.problems.machine_scheduling.dispatch import dispatch
from inferopt.problems.machine_scheduling.features import FEATURE_SETS
from inferopt.problems.machine_scheduling.files import JOBS, plain_unit, read_jobs
from inferopt.problems.machine_scheduling.generator import generate_jobs
from inferopt.problems.machine_scheduling.instance import MAX_JOBS, Jobs, completions, positions
from inferopt.problems.machine_scheduling.published_model import PublishedModel
from inferopt.problems.support.arguments import defaults_from
from inferopt.problems.support.in_memory import as_path
from inferopt.problems.tables import read_table, require_headers
from inferopt.problems.tables.times import describe_times

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# As in the paper, larger instances are labelled by a heuristic.
MAX_EXACTLY_LABELLED = 110
_SIZE_KEYS = {"train": "data.sizes", "val": "val_sizes", "test": "data.test_sizes"}


@dataclass(frozen=True, kw_only=True)
class JobsData(LabelledData):
    """Instances take each ρ in turn, and then the next size."""

    sizes: Sequence[int] | int
    val_sizes: Sequence[int] | int | None
    test_sizes: Sequence[int] | int | None
    rhos: Sequence[float] | float

    def __post_init__(self) -> None:
        super().__post_init__()
        for split, key in _SIZE_KEYS.items():
            for size in self.sizes_of(split):
                require_int(key, size, 1, MAX_JOBS)
        for rho in as_list("data.rhos", self.rhos):
            require_non_negative("data.rhos", rho)

    def sizes_of(self, split: str) -> list[int]:
        own = {"val": self.val_sizes, "test": self.test_sizes}.get(split)
        return as_list("data.sizes", self.sizes) if own is None else as_list(_SIZE_KEYS[split], own)


class MachineScheduling(FeatureSetProblem):
    """θ ranks the jobs: the smallest goes first. y holds each job's position, from 1."""

    name = "machine_scheduling"
    feature_sets = FEATURE_SETS
    columns = ("position", "job", "start", "completion")
    data: JobsData

    @defaults_from("machine_scheduling")
    def __init__(
        self,
        data: Mapping[str, Any],
        features: str,
        decoder: str,
        columns: Mapping[str, str],
        val_sizes: Sequence[int] | int | None,
        weights_path: str | None,
    ) -> None:
        self.weights_path = None if weights_path is None else as_path(weights_path)
        self._stored: dict[str, Any] = {}
        self.headers = require_headers(columns, JOBS)
        self.decoder = require_one_of("decoder", decoder, ("imlh", "none"))
        super().__init__(JobsData(**data, val_sizes=val_sizes), features)

    def generate(self, split: str, index: int) -> Jobs:
        sizes, rhos = self.data.sizes_of(split), as_list("data.rhos", self.data.rhos)
        size, rho = sizes[index // len(rhos) % len(sizes)], rhos[index % len(rhos)]
        return generate_jobs(self.data.rng(split, index), size, rho)

    def describe_generated(self) -> str:
        trained, *held_out = (format_range(self.data.sizes_of(split)) for split in _SIZE_KEYS)
        others = "".join(
            f", {sizes} in the {name} set"
            for name, sizes in zip(("validation", "test"), held_out, strict=True)
            if sizes != trained
        )
        return f"generated instances of {trained} jobs{others}"

    def automatic_labels(self, instance: Jobs) -> str:
        return "exact" if len(instance) <= MAX_EXACTLY_LABELLED else "rdia"

    def derived_bytes(self, instance: Jobs) -> int:
        return 200 * len(instance)

    def encode(
        self, encoder: nn.Module, instances: Sequence[Jobs], device: torch.device
    ) -> Tensor | list[Tensor]:
        """With local features, the encoder moves each job from its `spt` position."""
        outputs = super().encode(encoder, instances, device)
        if self.feature_set != "local":
            return outputs
        anchors = (torch.from_numpy(positions(_spt(jobs))) for jobs in instances)
        return [
            shift.float() + anchor.to(device)
            for shift, anchor in zip(outputs, anchors, strict=True)
        ]

    def target(self, decision: np.ndarray, instance: Jobs) -> np.ndarray:
        return positions(decision) + 1

    def decode(self, y: np.ndarray, instance: Jobs) -> np.ndarray:
        schedule = y.argsort(kind="stable")
        return improve(instance, schedule) if self.decoder == "imlh" else schedule

    def cost(self, decision: np.ndarray, instance: Jobs) -> float:
        return instance.cost(decision)

    def measures(self, decision: np.ndarray, instance: Jobs) -> dict[str, float]:
        bound = instance.srpt_bound
        return {"above_srpt_pct": 100 * (instance.cost(decision) - bound) / (bound or 1)}

    def baselines(self) -> dict[str, Callable[[Jobs], np.ndarray]]:
        rules = self.unlimited("spt", "srpt", "rdia")
        if self.decoder == "imlh":
            rules["spt_decoded"] = lambda jobs: improve(jobs, _spt(jobs))
        if self.weights_path is not None:
            rules["parmentier_tkindt"] = self._published_model(self.weights_path)
        return rules

    def state(self) -> dict[str, Any]:
        if self.weights_path is None:
            return {}
        weights = self._published_model(self.weights_path).weights
        return {"weights_path": str(self.weights_path), "weights": weights.tolist()}

    def restore(self, state: dict[str, Any]) -> None:
        self._stored = state

    def _published_model(self, path: Path) -> PublishedModel:
        """A stored model has the weights, for where their file is not."""
        if self._stored.get("weights_path") == str(path) and not path.exists():
            return PublishedModel(np.array(self._stored["weights"]))
        return PublishedModel.read(path)

    def methods(self) -> Mapping[str, Callable[[Jobs, float], Solution]]:
        return solvers.METHODS

    def read(self, path: Path, to_solve: bool) -> list[Jobs]:
        return [read_jobs(path, self.headers)]

    def describe_table(self, path: Path) -> list[str]:
        table = read_table(path, JOBS.with_headers(self.headers))
        times = describe_times(table, ["release", "processing"], plain_unit(table) or "one unit")
        return [f"{path}: {table.describe_columns()}.", f"Times: {times}."]

    def rows(self, number: int, instance: Jobs, decision: np.ndarray, theta: Any) -> Rows:
        ends = completions(*instance.times, decision, 0.0)
        starts = np.maximum(np.append(0, ends[:-1]), instance.times[0][decision])
        times = (np.stack([starts, ends], axis=1) + instance.release[0]).tolist()
        return [
            (position, instance.name(job), *interval)
            for position, (job, interval) in enumerate(zip(decision, times, strict=True), start=1)
        ]

    def plot_decisions(self, instance: Jobs, decisions: dict[str, np.ndarray]) -> "Figure":
        from inferopt.problems.machine_scheduling.plot import plot_schedules

        return plot_schedules(instance, decisions)


def _spt(jobs: Jobs) -> np.ndarray:
    return dispatch(*jobs.times, False)
