"""The two-stage spanning tree, as the runner sees it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import torch
from torch import Tensor, nn

from inferopt.layers.support.arguments import require_int
from inferopt.problems.bases.labelled import FeatureSetProblem
from inferopt.problems.bases.labelled_data import LabelledData
from inferopt.problems.bases.splits import as_list, format_range
from inferopt.problems.contract import Rows, Sample, Solution
from inferopt.problems.spanning_tree import solvers
from inferopt.problems.spanning_tree.encoder import GraphEncoder
from inferopt.problems.spanning_tree.features import FEATURE_SETS
from inferopt.problems.spanning_tree.files import EDGES, read_graph
from inferopt.problems.spanning_tree.generator import generate_grid
from inferopt.problems.spanning_tree.instance import MAX_SCENARIOS, Graph
from inferopt.problems.spanning_tree.lagrangian import relax
from inferopt.problems.support.arguments import defaults_from
from inferopt.problems.support.deadline import Deadline
from inferopt.problems.tables import read_table, require_headers

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_LIMITS = {"widths": (2, 300), "scenarios": (1, MAX_SCENARIOS), "second_stage_maxima": (1, 30_000)}
_EARLY_STOPS = (1, 2, 3, 10, 30)


@dataclass(frozen=True, kw_only=True)
class GridData(LabelledData):
    """Instances go through every combination of the three lists, the first changing fastest."""

    widths: Sequence[int] | int
    scenarios: Sequence[int] | int
    second_stage_maxima: Sequence[int] | int

    def __post_init__(self) -> None:
        super().__post_init__()
        for key, limits in _LIMITS.items():
            for value in self.values(key):
                require_int(f"data.{key}", value, *limits)

    def values(self, key: str) -> list[int]:
        return as_list(f"data.{key}", getattr(self, key))


class SpanningTree(FeatureSetProblem):
    """A decision is the first-stage forest. Its cost includes each scenario's best completion."""

    name = "spanning_tree"
    feature_sets = FEATURE_SETS
    columns = ("u", "v")
    kept_bytes = 800_000_000
    data: GridData

    @defaults_from("spanning_tree")
    def __init__(
        self,
        data: Mapping[str, Any],
        features: str,
        columns: Mapping[str, str],
    ) -> None:
        self.headers = require_headers(columns, EDGES)
        super().__init__(GridData(**data), features)

    def generate(self, split: str, index: int) -> Graph:
        rng, settings = self.data.rng(split, index), []
        for values in map(self.data.values, _LIMITS):
            index, place = divmod(index, len(values))
            settings.append(values[place])
        return generate_grid(rng, *settings)

    def describe_generated(self) -> str:
        widths, scenarios = (
            format_range(self.data.values("widths")),
            format_range(self.data.values("scenarios")),
        )
        return f"generated grids of width {widths}, with {scenarios} scenarios"

    def describe_reference(self, labels: list[tuple[str, bool]]) -> str:
        if self.data.labels in ("all_now", "all_later") or all(proven for _, proven in labels):
            return super().describe_reference(labels)
        return f"the lower bound that {labels[0][0]} proves"

    def sample(self, instance: Graph, label: Solution) -> Sample:
        sample = super().sample(instance, label)
        return sample if label.bound is None else replace(sample, reference=label.bound)

    def derived_bytes(self, instance: Graph) -> int:
        return (4 * self.feature_count() + 40) * len(instance)

    def encode(
        self, encoder: nn.Module, instances: Sequence[Graph], device: torch.device
    ) -> Tensor | list[Tensor]:
        if not isinstance(encoder, GraphEncoder):
            return super().encode(encoder, instances, device)
        return [encoder(self.features(graph).to(device), graph) for graph in instances]

    def target(self, decision: np.ndarray, instance: Graph) -> np.ndarray:
        return decision

    def decode(self, y: np.ndarray, instance: Graph) -> np.ndarray:
        return instance.plan(y)

    def cost(self, decision: np.ndarray, instance: Graph) -> float:
        return instance.cost(decision)

    def baselines(self) -> dict[str, Callable[[Graph], np.ndarray]]:
        rules = self.unlimited("all_now", "all_later")
        rules["lagrangian_10_steps"] = partial(_stopped_early, 10)
        return rules | {"lagrangian": lambda graph: self.cached("lagrangian", graph).decision}

    def timed_rules(self) -> Mapping[str, Mapping[str, Callable[[Graph], np.ndarray]]]:
        stops = {str(count): partial(_stopped_early, count) for count in _EARLY_STOPS}
        return {"Lagrangian method, by iterations": stops}

    def methods(self) -> Mapping[str, Callable[[Graph, float], Solution]]:
        return solvers.METHODS

    def read(self, path: Path, to_solve: bool) -> list[Graph]:
        return [read_graph(path, self.headers)]

    def describe_table(self, path: Path) -> list[str]:
        return [f"{path}: {read_table(path, EDGES.with_headers(self.headers)).describe_columns()}."]

    def rows(self, number: int, instance: Graph, decision: np.ndarray, theta: Any) -> Rows:
        return [tuple(map(instance.name, ends)) for ends in instance.ends[decision].tolist()]

    def plot_decisions(self, instance: Graph, decisions: dict[str, np.ndarray]) -> "Figure":
        from inferopt.problems.spanning_tree.plot import plot_plans

        return plot_plans(instance, decisions)


def _stopped_early(iterations: int, graph: Graph) -> np.ndarray:
    return relax(graph, Deadline(np.inf), iterations).plan
