"""Dynamic dispatch as a `Problem`, which joins the parts of this package."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
import torch
from torch import nn

from inferopt.layers.support.arguments import require_non_negative
from inferopt.problems.bases.episodes import Episode
from inferopt.problems.bases.multistage import MultiStageProblem
from inferopt.problems.contract import DataSource, Rows, Sample, Solution
from inferopt.problems.dispatch.baselines.by_name import Baselines
from inferopt.problems.dispatch.baselines.policies import Rule
from inferopt.problems.dispatch.days import dataset
from inferopt.problems.dispatch.days.network_splits import NetworkSplit
from inferopt.problems.dispatch.firm import sheet
from inferopt.problems.dispatch.firm.orders import PAST_ORDERS
from inferopt.problems.dispatch.firm.roads import ROADS
from inferopt.problems.dispatch.firm.vans import VANS
from inferopt.problems.dispatch.instance import (
    Day,
    Purpose,
    Routes,
    Wave,
    clock_time,
)
from inferopt.problems.dispatch.model_correction import ModelCorrection
from inferopt.problems.dispatch.oracles import static
from inferopt.problems.dispatch.prizes.correction import Correction
from inferopt.problems.dispatch.prizes.experience import Experience, adjust
from inferopt.problems.dispatch.prizes.features import FEATURE_COUNT, order_features
from inferopt.problems.dispatch.prizes.fleet_features import FLEET_FEATURE_COUNT
from inferopt.problems.dispatch.prizes.units import prize_unit
from inferopt.problems.dispatch.reading import order_tables, order_times
from inferopt.problems.dispatch.reading.firm_settings import FirmSettings
from inferopt.problems.dispatch.search.effort import Effort
from inferopt.problems.dispatch.simulation.checker import check
from inferopt.problems.dispatch.simulation.environment import DispatchEnvironment, State
from inferopt.problems.dispatch.simulation.hindsight import hindsight_decisions
from inferopt.problems.dispatch.simulation.solutions import as_routes, as_vector
from inferopt.problems.dispatch.simulation.stored_days import stored_episode
from inferopt.problems.dispatch.sources import Sources
from inferopt.problems.support.arguments import defaults_from
from inferopt.problems.support.download import Archive
from inferopt.problems.support.errors import InputError
from inferopt.problems.support.in_memory import as_path
from inferopt.problems.tables import require_headers
from inferopt.problems.tables.dates import has_date

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Dispatch(MultiStageProblem):
    """Orders arrive through the day, and vehicles leave in waves. Drive as little as possible.

    A scenario is a `Day`, an observation a `Wave`, and a decision the routes that leave. θ gives
    each open order a prize for leaving now, and each van of a limited fleet a price for its time.
    `configs/problem/dispatch.yaml` explains the arguments.
    """

    thread_safe = True
    columns = ("route", "position", "order")
    prediction_keys: ClassVar = {"now": ""}
    archive = Archive(
        "https://github.com/ortec/euro-neurips-vrp-2022-quickstart/archive/77a1a24.tar.gz",
        md5=None,
        folder="instances",
        saved_as="euro_neurips_2022",
        licence="ORTEC's networks (Kool et al., 2022) are under CC BY-NC 4.0, which allows no "
        "commercial use: https://creativecommons.org/licenses/by-nc/4.0/",
    )

    @defaults_from("dispatch")
    def __init__(
        self,
        data: Mapping[str, Any],
        search: Mapping[str, int],
        network_path: str | None,
        now: int | str | None,
        columns: Mapping[str, str],
        prizes: Mapping[str, float | None],
        split_by: str,
        public_networks: int | None,
        experience: Mapping[str, Any],
        depot: Sequence[float] | None,
        speed_kmh: float,
        travel_path: str | None,
        fleet_path: str | None,
        wave_minutes: int,
        service_minutes: float,
        cost_per_hour: float | None,
        unserved_cost: float | None,
        blur_km: float,
    ) -> None:
        self._firm = FirmSettings(
            depot=depot,
            speed_kmh=speed_kmh,
            travel_path=travel_path,
            fleet_path=fleet_path,
            wave_minutes=wave_minutes,
            service_minutes=service_minutes,
            cost_per_hour=cost_per_hour,
            unserved_cost=unserved_cost,
        )
        split = NetworkSplit(split_by=split_by, public_networks=public_networks)
        self.has_fleet = self._firm.fleet_path is not None
        self._correction = ModelCorrection(prizes, Experience(**experience), self.has_fleet)
        self.data, self.effort = dataset.DispatchData(**data), Effort(**search)
        self.network_path = None if network_path is None else as_path(network_path)
        self.now = None if now is None else order_times.parse_now(now)
        self._today = order_times.date_of_now(now)
        self.headers = require_headers(columns, order_tables.HISTORY, PAST_ORDERS, VANS, ROADS)
        self._samples: dict[str, Sequence[Sample]] = {}
        self._sources = Sources(
            self.data,
            self.network_path,
            split,
            self.headers,
            self._firm,
            {},
            require_non_negative("blur_km", blur_km),
        )

    @property
    def correction(self) -> Correction:
        """The scale, fade and bonus of the model's prizes."""
        return self._correction.simple

    @property
    def environment(self) -> DispatchEnvironment:
        return DispatchEnvironment()

    @cached_property
    def _baselines(self) -> Baselines:
        counts = self.data.n_train, self.data.n_val
        return Baselines(
            self,
            self.effort,
            *counts,
            self._correction.experience,
            self._sources.stored.get("baselines"),
        )

    @property
    def _has_own_rules(self) -> bool:
        return not self._firm.is_competition

    def scenarios(self, split: str) -> list[Day]:
        return self._sources.scenarios(split)

    def load(self, split: str) -> Sequence[Sample]:
        if split not in self._samples:
            self._samples[split] = super().load(split)
        return self._samples[split]

    def source(self) -> DataSource:
        reference = "our search's plan in hindsight, which is not a bound"
        days, unit = self._sources.days, f"; costs are in {self._firm.unit}"
        return DataSource(days.kind, days.description, reference + unit * self._has_own_rules)

    def describe_files(self) -> list[str]:
        return self._sources.describe()

    def identify(self, instance: Day) -> list[Any]:
        """By its orders, in any order of rows. A history's day is known by its date too."""
        rows = np.stack(instance.orders.columns()[:-1], axis=1)
        marks: list[Any] = [rows[np.lexsort(rows.T)]]
        if isinstance(days := self._sources.days, dataset.HistoryDays) and has_date(instance.name):
            marks.append((instance.name, days.network.fingerprint))
        elif isinstance(days, dataset.PastDays):  # whose nodes depend on the typical days
            marks = [
                rows[np.lexsort(rows[:, 1:].T), 1:],
                (instance.name, list(self._firm.depot or ())),
            ]
        return marks

    def state(self) -> dict[str, Any]:
        """The prizes' correction, the baselines, and what `predict` needs of the training files."""
        tuned = {"correction": self._correction.state(), "baselines": self._baselines.state()}
        return tuned | self._sources.state()

    def for_export(self, state: dict[str, Any]) -> tuple[dict[str, Any], list[str]]:
        return self._sources.for_export(state)

    def restore(self, state: dict[str, Any]) -> None:
        self._sources.stored = state
        if ("fleet" in state) != self.has_fleet:
            had = "without a" if self.has_fleet else "with a"
            raise InputError(f"this model learned {had} limited fleet: see problem.fleet_path")
        if "correction" in state:
            self._correction.restore(state["correction"])

    def tune_policy(self, encoder: nn.Module, device: torch.device) -> dict[str, float]:
        """Choose the prizes' correction, by the cost of whole training and validation days."""

        def learned(wave: Wave) -> np.ndarray:
            with torch.no_grad():
                [theta] = MultiStageProblem.encode(self, encoder, [wave], device)
            return prize_unit(wave.outlook) * theta.cpu().double().numpy()

        days = ([sample.instance for sample in self.load(split)] for split in ("train", "val"))
        waves = self._correction.choose(learned, self.effort, *days)
        chosen = {f"prizes_{key}": value for key, value in vars(self.correction).items()}
        return chosen | {"prizes_adjusted": bool(self._correction.weights), "oracle_calls": waves}

    def expert(self, state: State) -> list[Routes]:
        return hindsight_decisions(state, self.effort.hindsight_iterations, self.effort.seed)

    def hindsight(self, scenario: Day) -> Episode:
        key = f"hindsight {self.effort.hindsight_iterations} {self.effort.seed}"
        return stored_episode(scenario, key, super().hindsight)

    def target(self, decision: Routes, observation: Wave) -> np.ndarray:
        return as_vector(decision, len(observation), observation.van_count)

    def decode(self, y: np.ndarray, instance: Wave) -> Routes:
        return as_routes(y, instance.van_count)

    def has_choice(self, observation: Wave) -> bool:
        return bool(observation.is_priced.any())

    def demonstration(self, observation: Wave, y_true: np.ndarray) -> Sample:
        return super().demonstration(replace(observation, purpose=Purpose.TRAINING), y_true)

    def feature_count(self) -> int:
        return FEATURE_COUNT + FLEET_FEATURE_COUNT * self.has_fleet

    def features(self, instance: Wave) -> torch.Tensor:
        if "features" not in instance.derived:
            instance.derived["features"] = order_features(instance)
        return torch.from_numpy(instance.derived["features"])

    def encode(
        self, encoder: nn.Module, instances: Sequence[Wave], device: torch.device
    ) -> list[torch.Tensor]:
        """Return the prizes: as learned within a training step, and else corrected."""
        thetas = super().encode(encoder, instances, device)
        return [
            theta if wave.purpose is Purpose.TRAINING else self._corrected(theta, wave)
            for theta, wave in zip(thetas, instances, strict=True)
        ]

    def cost(self, decision: Episode | Routes, instance: Any) -> float:
        """Return the cost of an episode, or of one wave's checked routes."""
        if isinstance(decision, Episode):
            return decision.cost
        return instance.outlook.reported(check(decision, instance).cost)

    def measures(self, decision: Episode | Routes, instance: Any) -> dict[str, float]:
        if not isinstance(decision, Episode):
            bill, leaving = check(decision, instance), sum(map(len, decision))
            waiting = len(instance) - leaving - len(bill.unserved)
            counts = {"routes": len(bill.trips), "leaving": leaving, "waiting": waiting}
            own = {"unserved": len(bill.unserved), "minutes_driven": bill.driven / 60}
            return {**counts, **(own if self._has_own_rules else {})}
        if not self._has_own_rules:
            return {"seconds_driven": decision.cost}
        bills = [check(stage.decision, stage.observation) for stage in decision.stages]
        return {
            "cost_per_day": decision.cost,
            "hours_driven": sum(bill.driven for bill in bills) / 3600,
            "unserved_orders": sum(len(bill.unserved) for bill in bills),
        }

    def incidents(self, decision: Episode | Routes, instance: Any) -> list[str]:
        return sheet.unserved_lines(decision, instance) if self._has_own_rules else []

    def summarise(self, instances: Sequence[Wave], decisions: Sequence[Routes]) -> dict[str, Any]:
        return sheet.left_behind(decisions[0], instances[0]) if self._has_own_rules else {}

    def baselines(self) -> Mapping[str, Callable[[Wave], Routes]]:
        return self._baselines

    def apply_baseline(self, rule: Callable[[Wave], Routes], sample: Sample) -> Episode:
        """Our own baselines are played once on each day, and then read from the cache."""
        if not isinstance(rule, Rule):
            return self.play(rule, sample.instance)
        return self._baselines.episode(rule, sample.instance)

    def methods(self) -> dict[str, Callable[[Wave, float], Solution]]:
        return static.methods(self.effort.seed)

    def read(self, path: Path, to_solve: bool) -> list[Wave]:
        return [self._sources.read_wave(path, self.now, self._today, to_solve)]

    def describe_input(self, instances: Sequence[Wave]) -> dict[str, str]:
        (wave,) = instances
        counts = {"orders": len(wave), "must leave": wave.must_leave.sum()}
        facts = {"departure": clock_time(wave.now)} | {name: str(n) for name, n in counts.items()}
        facts["mean service"] = f"{wave.orders.service.mean() / 60:.3g} min"
        if wave.vans is not None:
            facts["vans at the depot"] = f"{wave.vans.at_depot(wave.now).sum()} of {len(wave.vans)}"
        return facts | ({"costs in": self._firm.unit} if self._has_own_rules else {})

    def output_header(self, instances: Sequence[Wave]) -> Sequence[str]:
        return (*self.columns, *sheet.FLEET_COLUMNS * self.has_fleet)

    def rows(self, number: int, instance: Wave, decision: Routes, theta: Any) -> Rows:
        return sheet.route_rows(decision, instance)

    def knows_cost(self, instance: Wave) -> bool:
        return True

    def plot(self, instance: Any, decision: Any, theta: Any, sample: Sample | None) -> "Figure":
        from inferopt.problems.dispatch.plot import plot_day, plot_wave

        if isinstance(decision, Episode):
            return plot_day(decision, None if sample is None else sample.reference)
        return plot_wave(instance, decision)

    def _corrected(self, theta: torch.Tensor, wave: Wave) -> torch.Tensor:
        unit = prize_unit(wave.outlook)
        if wave.vans is None:
            theta = self.correction.apply(theta, wave, unit)
        else:
            theta = theta.new_tensor(
                self.correction.apply(theta.detach().cpu().numpy(), wave, unit)
            )
        if not self._correction.weights:
            return theta
        prizes = unit * theta.detach().cpu().double().numpy()
        return theta.new_tensor(adjust(prizes, wave, self._correction.weights) / unit)
