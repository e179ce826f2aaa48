"""A standard benchmark, as the runner sees it."""

import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict
from functools import cached_property
from pathlib import Path
from typing import Any, cast

import numpy as np
import torch
from torch import Tensor, nn

from inferopt.problems.contract import DataSource, Problem, Rows, Sample, Solution
from inferopt.problems.modelling.link import LinkFit
from inferopt.problems.modelling.predictor import Predictor
from inferopt.problems.suite.baselines import NAMES, CostPolicy, Regressions
from inferopt.problems.suite.files import read_cases
from inferopt.problems.suite.generator import Dataset, SuiteData
from inferopt.problems.suite.instance import Case, inputs_of
from inferopt.problems.suite.proof import checked_optimum
from inferopt.problems.suite.tasks.task import Task
from inferopt.problems.support.cache import cached_arrays
from inferopt.problems.support.errors import InputError
from inferopt.problems.support.progress import map_with_progress

#: Instances times the larger of costs and features. Generating takes about 40 bytes for each.
MAX_VALUES = 50_000_000
# Part of the cache key: raise it with any change to the generators or to the solvers.
_VERSION = 1
_LABELS_AT_ONCE = 100


class Benchmark(Problem):
    """Models predict the costs or values, as in the field. θ is those, with the sign to maximise.

    Args:
        data: the `problem.data` settings.
        entries: how many costs an instance has.
        title: the problem and its size, for reports. It must name every other setting.
    """

    judged_by_total, gets_regressions = True, False

    def __init__(self, data: Mapping[str, Any], entries: int, title: str) -> None:
        self.data, self._entries, self._title = SuiteData(**data), entries, title
        if (values := self.data.total * max(entries, self.data.features)) > MAX_VALUES:
            raise InputError(
                f"{self.data.total:,} instances of this size have {values:,} numbers, and the "
                f"limit is {MAX_VALUES:,}: lower problem.size or problem.data.n_train"
            )
        self._samples: dict[str, list[Sample]] = {}
        self._link: Predictor | None = None

    @cached_property
    def dataset(self) -> Dataset:
        """Every instance, before the split."""
        return self._generate()

    @cached_property
    def task(self) -> Task:
        """The optimisation problem, which all instances share."""
        return self._make_task()

    def load(self, split: str) -> list[Sample]:
        if split not in self._samples:
            dataset, rows = self.dataset, self.data.rows(split)
            cases = [
                Case(str(row), dataset.features[row], dataset.costs[row], dataset.mean_costs[row])
                for row in rows
            ]
            thetas = self.task.sense * dataset.costs[rows]
            self._samples[split] = [
                Sample(case, self.cost(y, case), y, theta)
                for case, y, theta in zip(cases, self._optima(split, thetas), thetas, strict=True)
            ]
        return self._samples[split]

    def source(self) -> DataSource:
        data = self.data
        settings = f"degree {data.degree}, noise {data.noise:g}, seed {data.seed}"
        return DataSource("generated", f"{self._title}, generated with {settings}", "the optimum")

    def identify(self, instance: Case) -> list[Any]:
        """By its features, which stay the same where a change of the counts draws other noise."""
        return [instance.features]

    def state(self) -> dict[str, Any]:
        """The model's start, and the baseline that `predict` may choose."""
        state: dict[str, Any] = {} if self._link is None else {"link": self._link.to_text()}
        if "_regressions" in vars(self) and (name := self._regressions.best_fitted()):
            text = self._regressions.predictor(name).to_text()
            state["baseline"] = {"name": name, "predictor": text, "of": json.dumps(self._cache_key)}
        return state

    def restore(self, state: dict[str, Any]) -> None:
        self._link = Predictor.from_text(state["link"]) if "link" in state else None
        if (stored := state.get("baseline")) and stored["of"] == json.dumps(self._cache_key):
            self._regressions.fitted[stored["name"]] = Predictor.from_text(stored["predictor"])

    def link_fit(self) -> LinkFit:
        """What `model=link` starts from."""
        self._link = self._link or self._regressions.predictor("link")
        return cast(LinkFit, self._link.model)

    def features(self, instance: Case) -> Tensor:
        return torch.from_numpy(inputs_of([instance])[0])

    def feature_count(self) -> int:
        return self.data.features

    def entry_parameters(self) -> tuple[int, int]:
        return self._entries, 0

    def encode(self, encoder: nn.Module, instances: Sequence[Case], device: torch.device) -> Tensor:
        costs = encoder(torch.from_numpy(inputs_of(instances)).to(device))
        return self.task.sense * costs.reshape(len(instances), -1)

    def to_network(self, features: Tensor) -> Tensor:
        return features[:, 0]

    def cost(self, decision: np.ndarray, instance: Case) -> float:
        return -self.task.sense * float(np.asarray(instance.costs, float) @ decision)

    def worst_ties(self) -> Callable[[np.ndarray, Sequence[Case]], list[float]] | None:
        def worst_costs(thetas: np.ndarray, cases: Sequence[Case]) -> list[float]:
            true = self.task.sense * np.array([case.costs for case in cases], float)
            return list(map(self.cost, self.task.worst_optima(thetas, true), cases))

        return worst_costs if self.task.has_ties else None

    def measures(self, decision: np.ndarray, instance: Case) -> dict[str, float]:
        return {self.task.noun: -self.cost(decision, instance)} if self.task.sense > 0 else {}

    def baselines(self) -> dict[str, Callable[[Case], np.ndarray]]:
        names = NAMES if self.data.n_train else ()
        return {name: self._regressions.rule(name) for name in names}

    def baseline_notes(self) -> dict[str, str]:
        note = "not linear, unlike the models of most published tables"
        return dict.fromkeys(("link", "trees") if self.data.n_train else (), note)

    def floor_rule(self) -> CostPolicy:
        return CostPolicy(lambda cases: np.array([c.mean_costs for c in cases]), self.task)

    def starts_as(self) -> str | None:
        return None if self._link is None else "link"

    def methods(self) -> dict[str, Callable[[Case, float], Solution]]:
        def exact(case: Case, seconds: float) -> Solution:
            best, most = checked_optimum(
                self.task, self.task.sense * np.asarray(case.costs), seconds
            )
            cost, is_optimal = self.cost(best, case), bool(np.isnan(most))
            bound = cost if is_optimal else float(-most) if np.isfinite(most) else None
            return Solution(best, cost, bound, is_optimal)

        return {"exact": exact}

    def read(self, path: Path, to_solve: bool) -> list[Case]:
        counts = {"feature": self.data.features, "cost": self._entries}
        return read_cases(path, counts, "cost" if to_solve else "feature")

    def describe_input(self, instances: Sequence[Case]) -> dict[str, str]:
        seeded = f" of seed {self.data.seed}" * bool(self.dataset.constants)
        return {"problem": self._title + seeded}

    def knows_cost(self, instance: Case) -> bool:
        return instance.costs is not None

    def output_header(self, instances: Sequence[Case]) -> Sequence[str]:
        return "instance", *self.task.columns

    def rows(self, number: int, instance: Case, decision: np.ndarray, theta: Any) -> Rows:
        return [(instance.name, *row) for row in self.task.rows(decision)]

    def plot(self, instance: Case, decision: np.ndarray, theta: Any, sample: Sample | None) -> Any:
        from inferopt.problems.suite.plot import plot_decisions

        task, panels = self.task, {}
        if theta is not None:
            panels["Decided, on the predicted"] = decision, task.sense * theta
        if instance.costs is not None and (theta is None or sample is not None):
            best = decision if sample is None else np.asarray(sample.y_true)
            panels["Decided, on the given" if sample is None else "Optimal, on the true"] = (
                best,
                instance.costs,
            )
        return plot_decisions(task, panels, instance.costs, self.dataset.constants)

    def _generate(self) -> Dataset:
        raise NotImplementedError

    def _make_task(self) -> Task:
        raise NotImplementedError

    @cached_property
    def _regressions(self) -> Regressions:
        return Regressions(self.task, self.load, self._cache_key)

    @property
    def _cache_key(self) -> dict[str, Any]:
        return {"problem": self._title, "data": asdict(self.data), "version": _VERSION}

    def _optima(self, split: str, thetas: np.ndarray) -> np.ndarray:
        def solve() -> dict[str, np.ndarray]:
            parts = np.split(thetas, range(_LABELS_AT_ONCE, len(thetas), _LABELS_AT_ONCE))
            solved = map_with_progress(f"Solving {split}", self.task.solve, parts, threads=False)
            return {"optima": np.vstack(solved)}

        if len(thetas) == 0:
            return thetas
        return cached_arrays("suite", self._cache_key | {"split": split}, solve)["optima"]
