"""Stochastic vehicle scheduling, as the runner sees it."""

import json
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial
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
from inferopt.problems.support.arguments import defaults_from
from inferopt.problems.support.errors import InputError
from inferopt.problems.support.in_memory import as_path
from inferopt.problems.tables import Table, read_table, require_headers
from inferopt.problems.tables.times import describe_times
from inferopt.problems.vehicle_scheduling import files, generator, solvers
from inferopt.problems.vehicle_scheduling.features import FEATURE_COUNTS
from inferopt.problems.vehicle_scheduling.graph import MAX_SCENARIOS, MAX_TASKS
from inferopt.problems.vehicle_scheduling.heuristics.rematch import rematched
from inferopt.problems.vehicle_scheduling.heuristics.tuned_rule import PaddedRule, tune_padding
from inferopt.problems.vehicle_scheduling.instance import Timetable, routes, vehicles
from inferopt.problems.vehicle_scheduling.solvers import MAX_EXACTLY_LABELLED

if TYPE_CHECKING:
    from matplotlib.figure import Figure

TUNING_TIMETABLES = 50


@dataclass(frozen=True, kw_only=True)
class TimetableData(LabelledData):
    n_tasks: int
    n_scenarios: int | None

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

    @defaults_from("vehicle_scheduling")
    def __init__(
        self,
        data: Mapping[str, Any],
        features: str,
        vehicle_cost: float,
        delay_cost: float,
        travel_path: str | None,
        speed_kmh: float,
        columns: Mapping[str, str],
        decoder: str,
        heuristic: str,
        coordinates: str | None,
    ) -> None:
        if coordinates is not None:
            require_one_of("coordinates", coordinates, ("minutes", "degrees"))
        self.coordinates = coordinates
        self.decoder = require_one_of("decoder", decoder, ("rematch", "none"))
        self.heuristic = require_one_of("heuristic", heuristic, ("rematch", "local_search"))
        self._paddings: dict[str, float] = {}
        self.speed_kmh = float(require_positive("speed_kmh", speed_kmh))
        self.headers = require_headers(columns, files.TIMETABLE, files.TRAVEL)
        self.feature_set = require_one_of("features", features, tuple(FEATURE_COUNTS))
        self.vehicle_cost = float(require_positive("vehicle_cost", vehicle_cost))
        self.delay_cost = float(require_non_negative("delay_cost", delay_cost))
        self.travel_path = travel_path
        super().__init__(TimetableData(**data))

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
        # Local search is too weak for a user's files, where even an unfinished `exact` beats it.
        is_trusted = self.data.path is None or self.heuristic == "rematch"
        return self.heuristic if is_trusted and len(instance) > MAX_EXACTLY_LABELLED else "exact"

    def derived_bytes(self, instance: Timetable) -> int:
        return 60 * len(instance) ** 2

    def features(self, instance: Timetable) -> torch.Tensor:
        if self.feature_set == "two_pass":
            return torch.from_numpy(instance.features_with_second_pass)
        return torch.from_numpy(instance.features[:, : self.feature_count()])

    def feature_count(self) -> int:
        return FEATURE_COUNTS[self.feature_set]

    def target(self, decision: np.ndarray, instance: Timetable) -> np.ndarray:
        return instance.arcs_of(decision)

    def decode(self, y: np.ndarray, instance: Timetable) -> np.ndarray:
        return instance.schedule_of(y)

    def final_search(self) -> Callable[[np.ndarray, Timetable], np.ndarray] | None:
        if self.decoder == "none":
            return None
        return lambda schedule, timetable: rematched(timetable, schedule)

    def cost(self, decision: np.ndarray, instance: Timetable) -> float:
        return instance.cost(decision)

    def measures(self, decision: np.ndarray, instance: Timetable) -> dict[str, float]:
        per_task = instance.cost(decision) / len(instance)
        return {"cost_per_task": per_task, "vehicles": vehicles(decision)}

    def baselines(self) -> dict[str, Callable[[Timetable], np.ndarray]]:
        rules = self.unlimited("deterministic", "local_search", "one_step")
        rules["padded"] = PaddedRule(partial(self._padding, False), decoded=False)
        if self.decoder == "rematch":
            rules["padded_decoded"] = PaddedRule(partial(self._padding, True), decoded=True)
        return rules

    def state(self) -> dict[str, Any]:
        return {"paddings": self._paddings} if self._paddings else {}

    def restore(self, state: dict[str, Any]) -> None:
        self._paddings = dict(state.get("paddings", {}))

    def methods(self) -> Mapping[str, Callable[[Timetable, float], Solution]]:
        return solvers.METHODS

    def read(self, path: Path, to_solve: bool) -> list[Timetable]:
        return [self._read(path, shared=False)]

    def read_instance(self, path: Path) -> Timetable:
        return self._read(path, shared=True)

    def describe_table(self, path: Path) -> list[str]:
        table = read_table(path, files.TIMETABLE.with_headers(self.headers))
        times = describe_times(table, ["start", "end"], "minutes")
        return [f"{path}: {table.describe_columns()}.", f"Times: {times}."]

    def rows(self, number: int, instance: Timetable, decision: np.ndarray, theta: Any) -> Rows:
        return [
            (vehicle, position, instance.ids[task])
            for vehicle, route in enumerate(routes(decision), start=1)
            for position, task in enumerate(route, start=1)
        ]

    def plot_decisions(self, instance: Timetable, decisions: dict[str, np.ndarray]) -> "Figure":
        from inferopt.problems.vehicle_scheduling.plot import plot_schedules

        return plot_schedules(instance, decisions)

    def _padding(self, decoded: bool) -> float:
        """Tuned again for other data, as the best padding grows with the size of a timetable."""
        data = self.data
        kind = [data.path] if data.path else [data.n_tasks, data.scenarios, data.seed]
        key = json.dumps([*kind, self.vehicle_cost, self.delay_cost, decoded], default=str)
        if key not in self._paddings:
            self._paddings[key] = tune_padding(self._tuning_timetables(), decoded)
        return self._paddings[key]

    def _tuning_timetables(self) -> Iterable[Timetable]:
        """Never those of the test. With none at all, the padding is 0."""
        if self.data.path is None:
            return (self.generate("val", index) for index in range(TUNING_TIMETABLES))
        splits = [split for split in ("val", "train") if self.data.count(split)]
        return map(
            self.read_instance, self.data.files(splits[0])[:TUNING_TIMETABLES] if splits else []
        )

    @cached_property
    def _travel(self) -> Table | None:
        if self.travel_path is None:
            return None
        path = as_path(self.travel_path)
        return read_table(path, files.TRAVEL.with_headers(self.headers))

    def _read(self, path: Path, shared: bool) -> Timetable:
        read = files.read_timetable(
            path, self._travel, shared, self.headers, self.speed_kmh, self.coordinates
        )
        return self._priced(read)

    def _priced(self, timetable: Timetable) -> Timetable:
        return replace(timetable, vehicle_cost=self.vehicle_cost, delay_cost=self.delay_cost)
