"""Stochastic vehicle scheduling, as the runner sees it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import torch

from inferopt.layers.support.arguments import (
    require_int,
    require_non_negative,
    require_one_of,
    require_positive,
)
from inferopt.problems.bases.labelled import LabelledProblem
from inferopt.problems.bases.labelled_data import LabelledData
from inferopt.problems.contract import Rows, Solution
from inferopt.problems.support.errors import InputError
from inferopt.problems.tables import Table, read_table, require_headers
from inferopt.problems.vehicle_scheduling import files, generator, solvers
from inferopt.problems.vehicle_scheduling.features import FEATURE_COUNTS
from inferopt.problems.vehicle_scheduling.instance import (
    MAX_SCENARIOS,
    MAX_TASKS,
    Timetable,
    routes,
    vehicles,
)
from inferopt.problems.vehicle_scheduling.places import DEFAULT_SPEED_KMH

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# As in the paper, larger generated timetables are labelled by local search.
MAX_EXACTLY_LABELLED = 25


@dataclass(frozen=True, kw_only=True)
class TimetableData(LabelledData):
    n_train: int = 50
    n_val: int = 50
    n_test: int = 50
    n_tasks: int = 25
    n_scenarios: int | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        require_int("data.n_tasks", self.n_tasks, 1, MAX_TASKS)
        require_int("data.n_scenarios", self.scenarios, 1, MAX_SCENARIOS)

    @property
    def scenarios(self) -> int:
        chosen = self.n_scenarios
        return generator.default_scenarios(self.n_tasks) if chosen is None else chosen


class VehicleScheduling(LabelledProblem):
    """A decision is a schedule: each task's successor on its vehicle."""

    name = "vehicle_scheduling"
    columns = ("vehicle", "position", "task")
    data: TimetableData

    def __init__(
        self,
        data: Mapping[str, Any] | None = None,
        features: str = "extended",
        vehicle_cost: float = 1000.0,
        delay_cost: float = 2.0,
        travel_path: str | None = None,
        speed_kmh: float = DEFAULT_SPEED_KMH,
        columns: Mapping[str, str] | None = None,
    ) -> None:
        self.speed_kmh = float(require_positive("speed_kmh", speed_kmh))
        self.headers = require_headers(columns, files.TIMETABLE, files.TRAVEL)
        self.feature_set = require_one_of("features", features, tuple(FEATURE_COUNTS))
        self.vehicle_cost = float(require_positive("vehicle_cost", vehicle_cost))
        self.delay_cost = float(require_non_negative("delay_cost", delay_cost))
        self.travel_path = travel_path
        super().__init__(TimetableData(**(data or {})))

    def generate(self, split: str, index: int) -> Timetable:
        if self.travel_path is not None:
            raise InputError("problem.travel_path needs timetables: give problem.data.path too")
        rng = self.data.rng(split, index)
        return self._priced(
            generator.generate_timetable(rng, self.data.n_tasks, self.data.scenarios)
        )

    def describe_generated(self) -> str:
        return f"generated timetables of {self.data.n_tasks} tasks, {self.data.scenarios} scenarios"

    def automatic_labels(self, instance: Timetable) -> str:
        is_large = self.data.path is None and len(instance) > MAX_EXACTLY_LABELLED
        return "local_search" if is_large else "exact"

    def derived_bytes(self, instance: Timetable) -> int:
        return 55 * len(instance) ** 2

    def features(self, instance: Timetable) -> torch.Tensor:
        return torch.from_numpy(instance.features[:, : self.feature_count()])

    def feature_count(self) -> int:
        return FEATURE_COUNTS[self.feature_set]

    def target(self, decision: np.ndarray, instance: Timetable) -> np.ndarray:
        return instance.arcs_of(decision)

    def decode(self, y: np.ndarray, instance: Timetable) -> np.ndarray:
        return instance.schedule_of(y)

    def cost(self, decision: np.ndarray, instance: Timetable) -> float:
        return instance.cost(decision)

    def measures(self, decision: np.ndarray, instance: Timetable) -> dict[str, float]:
        per_task = instance.cost(decision) / len(instance)
        return {"cost_per_task": per_task, "vehicles": vehicles(decision)}

    def baselines(self) -> dict[str, Callable[[Timetable], np.ndarray]]:
        return self.unlimited("deterministic", "local_search", "one_step")

    def methods(self) -> Mapping[str, Callable[[Timetable, float], Solution]]:
        return solvers.METHODS

    def read(self, path: Path, to_solve: bool) -> list[Timetable]:
        return [self._read(path, shared=False)]

    def read_instance(self, path: Path) -> Timetable:
        return self._read(path, shared=True)

    def rows(self, number: int, instance: Timetable, decision: np.ndarray, theta: Any) -> Rows:
        return [
            (vehicle, position, instance.ids[task])
            for vehicle, route in enumerate(routes(decision), start=1)
            for position, task in enumerate(route, start=1)
        ]

    def plot_decisions(self, instance: Timetable, decisions: dict[str, np.ndarray]) -> "Figure":
        from inferopt.problems.vehicle_scheduling.plot import plot_schedules

        return plot_schedules(instance, decisions)

    @cached_property
    def _travel(self) -> Table | None:
        if self.travel_path is None:
            return None
        path = Path(str(self.travel_path)).expanduser()
        return read_table(path, files.TRAVEL.with_headers(self.headers))

    def _read(self, path: Path, shared: bool) -> Timetable:
        read = files.read_timetable(path, self._travel, shared, self.headers, self.speed_kmh)
        return self._priced(read)

    def _priced(self, timetable: Timetable) -> Timetable:
        return replace(timetable, vehicle_cost=self.vehicle_cost, delay_cost=self.delay_cost)
