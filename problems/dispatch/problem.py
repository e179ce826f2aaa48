"""Dynamic dispatch, as the runner sees it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import torch
from torch import nn

from inferopt.problems.bases.episodes import Episode, Policy
from inferopt.problems.bases.multistage import MultiStageProblem
from inferopt.problems.contract import DataSource, Rows, Sample, Solution
from inferopt.problems.dispatch import files, order_times, static
from inferopt.problems.dispatch.baselines.by_name import Baselines
from inferopt.problems.dispatch.baselines.policies import Rule
from inferopt.problems.dispatch.correction import Correction
from inferopt.problems.dispatch.days import arrivals, dataset
from inferopt.problems.dispatch.days.network_file import is_network_file, read_network
from inferopt.problems.dispatch.days.network_splits import NetworkSplit
from inferopt.problems.dispatch.effort import Effort
from inferopt.problems.dispatch.experience import Experience, adjust
from inferopt.problems.dispatch.features import FEATURE_COUNT, order_features
from inferopt.problems.dispatch.instance import (
    Day,
    Network,
    Outlook,
    Purpose,
    Routes,
    Wave,
    clock_time,
)
from inferopt.problems.dispatch.model_correction import ModelCorrection
from inferopt.problems.dispatch.oracle import PRIZE_UNIT
from inferopt.problems.dispatch.simulation.checker import driving_time
from inferopt.problems.dispatch.simulation.environment import DispatchEnvironment, State
from inferopt.problems.dispatch.simulation.hindsight import hindsight_decisions
from inferopt.problems.dispatch.simulation.stored_days import stored_episode
from inferopt.problems.dispatch.solutions import as_routes, as_vector
from inferopt.problems.support.download import Archive
from inferopt.problems.support.errors import InputError
from inferopt.problems.support.progress import note_once
from inferopt.problems.tables import require_headers
from inferopt.problems.tables.dates import has_date

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Dispatch(MultiStageProblem):
    """Orders arrive through the day, and vehicles leave every hour. Drive as little as possible.

    A scenario is a `Day`, an observation a `Wave`, and a decision the routes that leave. θ gives
    each open order a prize for leaving now. `configs/problem/dispatch.yaml` explains the arguments.
    """

    thread_safe = True
    columns = ("route", "position", "order")
    archive = Archive(
        "https://github.com/ortec/euro-neurips-vrp-2022-quickstart/archive/77a1a24.tar.gz",
        md5=None,
        folder="instances",
        saved_as="euro_neurips_2022",
        licence="ORTEC's networks (Kool et al., 2022) are under CC BY-NC 4.0, which allows no "
        "commercial use: https://creativecommons.org/licenses/by-nc/4.0/",
    )

    def __init__(
        self,
        data: Mapping[str, Any],
        search: Mapping[str, int] | None = None,
        network_path: str | None = None,
        now: int | str | None = None,
        columns: Mapping[str, str] | None = None,
        prizes: Mapping[str, float | None] | None = None,
        split_by: str = "name",
        public_networks: int | None = None,
        experience: Mapping[str, Any] | None = None,
    ) -> None:
        self._network_split = NetworkSplit(split_by=split_by, public_networks=public_networks)
        self._correction = ModelCorrection(prizes or {}, Experience(**experience or {}))
        self.data, self.effort = dataset.DispatchData(**data), Effort(**search or {})
        self.network_path = None if network_path is None else Path(str(network_path)).expanduser()
        self.now = None if now is None else order_times.parse_now(now)
        self._today = order_times.date_of_now(now)
        self.headers = require_headers(columns, files.HISTORY)
        self._samples: dict[str, Sequence[Sample]] = {}
        self._history: dict[str, Any] = {}

    @property
    def correction(self) -> Correction:
        """The scale, fade and bonus of the model's prizes."""
        return self._correction.simple

    @correction.setter
    def correction(self, correction: Correction) -> None:
        self._correction.simple = correction

    @property
    def environment(self) -> DispatchEnvironment:
        return DispatchEnvironment()

    @cached_property
    def _days(self) -> dataset.Days:
        # A stored model keeps the order of days, and so the splits, that it was trained with.
        any_dates = not self._history or self._history.get("any_dates", False)
        return dataset.open_days(
            self.data, self.network_path, self.headers, any_dates, self._network_split
        )

    @cached_property
    def _baselines(self) -> Baselines:
        counts = self.data.n_train, self.data.n_val
        return Baselines(self, self.effort, *counts, self._correction.experience)

    def scenarios(self, split: str) -> list[Day]:
        return self._days.of(split)

    def load(self, split: str) -> Sequence[Sample]:
        if split not in self._samples:
            self._samples[split] = super().load(split)
        return self._samples[split]

    def source(self) -> DataSource:
        reference = "our search's plan in hindsight, which is not a bound"
        return DataSource(self._days.kind, self._days.description, reference)

    def describe_files(self) -> list[str]:
        return self._days.describe()

    def identify(self, instance: Day) -> list[Any]:
        """By its orders, in any order of rows. A history's day is known by its date too."""
        rows = np.stack(instance.orders.columns()[:-1], axis=1)
        marks: list[Any] = [rows[np.lexsort(rows.T)]]
        if isinstance(self._days, dataset.HistoryDays) and has_date(instance.name):
            marks.append((instance.name, instance.outlook.network.fingerprint))
        return marks

    def state(self) -> dict[str, Any]:
        """The prizes' correction; and a history's typical days, so that `predict` needs none."""
        state: dict[str, Any] = {"correction": self._correction.state()}
        if isinstance(self._days, dataset.HistoryDays):
            state |= dataset.history_as_state(self._days.outlook)
        return state

    def restore(self, state: dict[str, Any]) -> None:
        self._history = {key: value for key, value in state.items() if key != "correction"}
        if "correction" in state:
            self._correction.restore(state["correction"])

    def tune_policy(self, encoder: nn.Module, device: torch.device) -> dict[str, float]:
        """Choose the prizes' correction, by the cost of whole training and validation days."""

        def learned(wave: Wave) -> np.ndarray:
            with torch.no_grad():
                return PRIZE_UNIT * encoder(self.features(wave).to(device)).double().cpu().numpy()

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
        return as_vector(decision, len(observation))

    def decode(self, y: np.ndarray, instance: Wave) -> Routes:
        return as_routes(y)

    def has_choice(self, observation: Wave) -> bool:
        return not observation.must_leave.all()

    def demonstration(self, observation: Wave, y_true: np.ndarray) -> Sample:
        return super().demonstration(replace(observation, purpose=Purpose.TRAINING), y_true)

    def feature_count(self) -> int:
        return FEATURE_COUNT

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
        """Return the seconds of driving: of an episode, or of one wave's checked routes."""
        return decision.cost if isinstance(decision, Episode) else driving_time(decision, instance)

    def measures(self, decision: Episode | Routes, instance: Any) -> dict[str, float]:
        if isinstance(decision, Episode):
            return {"seconds_driven": decision.cost}
        leaving = sum(map(len, decision))
        return {"routes": len(decision), "leaving": leaving, "waiting": len(instance) - leaving}

    def baselines(self) -> Mapping[str, Policy]:
        return self._baselines

    def apply_baseline(self, rule: Policy, sample: Sample) -> Episode:
        """Our own baselines are played once on each day, and then read from the cache."""
        if not isinstance(rule, Rule):
            return self.play(rule, sample.instance)
        return self._baselines.episode(rule, sample.instance)

    def methods(self) -> dict[str, Callable[[Wave, float], Solution]]:
        return static.methods(self.effort.seed)

    def read(self, path: Path, to_solve: bool) -> list[Wave]:
        if is_network_file(path):
            if not to_solve:
                raise InputError(
                    f"{path} is a network, and predict takes a table of open orders. Give the "
                    "network as problem.network_path, or route all of it with inferopt solve"
                )
            return [static.every_customer(path)]
        if self.network_path is None or self.now is None:
            raise InputError(
                f"{path} is not a VRPLIB network. A table of open orders needs their network and "
                "the time at which vehicles leave: problem.network_path=city.txt problem.now=9:00"
            )
        network = read_network(self.network_path)
        orders, ids = files.read_open_orders(path, network, self.now, self.headers, self._today)
        outlook = Outlook(network, [], self.now) if to_solve else self._outlook(network)
        return [Wave(outlook, orders, self.now, ids=ids)]

    def describe_input(self, instances: Sequence[Wave]) -> dict[str, str]:
        (wave,) = instances
        counts = {"orders": len(wave), "must leave": wave.must_leave.sum()}
        facts = {"departure": clock_time(wave.now)} | {name: str(n) for name, n in counts.items()}
        return facts | {"mean service": f"{wave.orders.service.mean() / 60:.3g} min"}

    def rows(self, number: int, instance: Wave, decision: Routes, theta: Any) -> Rows:
        return [
            (route_number, position, instance.name_of(order))
            for route_number, route in enumerate(decision, start=1)
            for position, order in enumerate(route, start=1)
        ]

    def knows_cost(self, instance: Wave) -> bool:
        return True

    def plot(self, instance: Any, decision: Any, theta: Any, sample: Sample | None) -> "Figure":
        from inferopt.problems.dispatch.plot import plot_day, plot_wave

        if isinstance(decision, Episode):
            return plot_day(decision, None if sample is None else sample.reference)
        return plot_wave(instance, decision)

    def _corrected(self, theta: torch.Tensor, wave: Wave) -> torch.Tensor:
        theta = self.correction.apply(theta, wave, PRIZE_UNIT)
        if not self._correction.weights:
            return theta
        prizes = PRIZE_UNIT * theta.detach().double().cpu().numpy()
        return theta.new_tensor(adjust(prizes, wave, self._correction.weights) / PRIZE_UNIT)

    def _outlook(self, network: Network) -> Outlook:
        if not self._history:
            return arrivals.outlook_of(network, self.data.orders_per_wave)
        if self._history["network"] != network.fingerprint:
            if len(network.durations) < self._history["nodes"]:
                raise InputError(
                    f"this model learned from orders on a network of {self._history['nodes']} "
                    f"nodes, and {self.network_path} has {len(network.durations)}"
                )
            note_once(
                "The network differs from that of training. Its nodes must keep their numbers."
            )
        return Outlook(network, dataset.typical_days_of(self._history), None)
