"""A two-stage program, whose first stage is decided before demand is known."""

import json
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property, lru_cache
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import torch
from torch import Tensor, nn

from inferopt.layers.support.arguments import (
    require_int,
    require_one_of,
    require_positive,
)
from inferopt.problems.contract import DataSource, Rows, Sample, Solution
from inferopt.problems.programs.cases.features import marks_of
from inferopt.problems.programs.cases.history_fits import HistoryFits
from inferopt.problems.programs.cases.instance import TableData
from inferopt.problems.programs.cases.meant_program import MeantProgram
from inferopt.problems.programs.cases.planner_problem import PlannerProblem
from inferopt.problems.programs.cases.planner_table import TableSettings
from inferopt.problems.programs.history.settings import HistorySettings, as_names
from inferopt.problems.stochastic_program import textbook
from inferopt.problems.stochastic_program.baselines import Baselines, Choices, Plans
from inferopt.problems.stochastic_program.day import Day, Scenarios
from inferopt.problems.stochastic_program.demand import DemandTable, TwoStages
from inferopt.problems.stochastic_program.forecasts import Forecast
from inferopt.problems.stochastic_program.planner import Answer, Planner
from inferopt.problems.stochastic_program.table import LONG
from inferopt.problems.stochastic_program.tuning import choose
from inferopt.problems.support.arguments import defaults_from
from inferopt.problems.support.errors import InputError
from inferopt.problems.tables import require_headers

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class StochasticProgram(PlannerProblem):
    """θ is a few scenarios, and a decision is the first stage. `solve` has `Scenarios` for a day.

    `configs/problem/stochastic_program.yaml` explains the arguments.
    """

    judged_by_total, scored_training = True, 50
    table: DemandTable

    @defaults_from("stochastic_program")
    def __init__(
        self,
        model_file: Any,
        first_stage: Sequence[str] | str,
        data: Mapping[str, Any],
        shortfall_cost: float | None,
        scenarios: int,
        sense: str | None,
        time_limit: float,
        categorical: Sequence[str] | str,
        ignore: Sequence[str] | str,
        split_by: str,
        columns: Mapping[str, str],
        chosen: Mapping[str, Any],
        time_from: str,
        confirm: Sequence[str] | str,
        constant: float | None,
        opposite_signs: str | None,
        allow_unusual: bool,
        time: Sequence[str] | str | None,
        period: str,
        series: Mapping[str, str],
        current: Mapping[str, str],
        past_only: Sequence[str],
        known_after: int | None,
        test_from: Any,
        time_zone: str | None,
        stamps: str | None,
        finer_steps: str | None,
        stack: bool,
        invariants: bool,
    ) -> None:
        meant = MeantProgram(
            model_file=model_file, sense=sense, constant=constant, opposite_signs=opposite_signs
        )
        if not (first_stage := as_names(first_stage or ())):
            raise InputError(
                "problem=stochastic_program needs problem.first_stage, the variables that are "
                "decided before demand is known, such as 'problem.first_stage=[bake_*]'"
            )
        if shortfall_cost is not None:
            shortfall_cost = require_positive("shortfall_cost", shortfall_cost)
        self.stages = TwoStages(
            first_stage=first_stage,
            shortfall_cost=shortfall_cost,
            scenarios=require_int("scenarios", scenarios),
            time_from=require_one_of("time_from", time_from, ("any", "dates")),
        )
        settings = TableSettings(
            data=TableData(**data),
            time_limit=time_limit,
            categorical=categorical,
            ignore=ignore,
            confirm=confirm,
            split_by=split_by,
            headers=require_headers(columns, LONG),
            allow_unusual=allow_unusual,
            history=HistorySettings(
                time=time,
                period=period,
                series=series,
                current=current,
                past_only=past_only,
                known_after=known_after,
                test_from=test_from,
                time_zone=time_zone,
                stamps=stamps,
                finer_steps=finer_steps,
                stack=stack,
                invariants=invariants,
            ),
        )
        self.table = DemandTable(meant, settings, self.stages)
        self._chosen = Choices.check(chosen)
        # A cost, its measures and its incidents are asked for one after the other.
        self._outcomes = lru_cache(4)(self._solve_outcomes)

    @property
    def status_quo(self) -> str:
        return super().status_quo or "forecast"

    @property
    def planner(self) -> Planner:
        """Solves the model."""
        return self.table.planner

    @property
    def forecast(self) -> Forecast:
        """What the model's scenarios are measured from."""
        return self._baselines.forecast

    def load(self, split: str) -> list[Sample]:
        return [
            Sample(day, day.foresight or 0.0, None, day.realised / self.forecast.deviations)
            for day in self.table.load(split)
        ]

    def source(self) -> DataSource:
        within = "" if self.table.is_proven else ", within problem.time_limit"
        return self.source_with(f"perfect foresight{within}")

    def describe_files(self) -> list[str]:
        chosen = ", ".join(f"{key} {value}" for key, value in vars(self._baselines.choices).items())
        return [*self.table.describe(), f"The baselines' settings: {chosen}."]

    def identify(self, instance: Day) -> list[Any]:
        halves = instance.features, instance.realised
        return marks_of(instance.name, *halves, instance.occasion.limits, self.table.schema)

    def state(self) -> dict[str, Any]:
        is_coarse = self.table.saved.get("is_coarse", True)
        return self.table.state() | {
            "baselines": self._baselines.to_json(),
            "is_coarse": is_coarse,
        }

    def for_export(self, state: dict[str, Any]) -> tuple[dict[str, Any], list[str]]:
        state, holdings = super().for_export(state)
        if not state["is_coarse"]:  # it holds every training day
            baselines = Baselines.from_json(state["baselines"], HistoryFits())
            baselines = baselines.coarsened(self.stages.scenarios)
            state |= {"baselines": baselines.to_json(), "is_coarse": True}
        return state, [
            *holdings,
            "quantiles of the unknowns, and the forecast's errors, rounded and undated",
        ]

    def refit_settings(self) -> dict[str, Any]:
        return self.table.settings.data.for_every_row() | {"chosen": vars(self._baselines.choices)}

    def feature_count(self) -> int:
        return len(self.forecast.centre) + len(self.forecast.mean)

    def features(self, instance: Day) -> Tensor:
        return self._network_inputs([instance], self.forecast.point(instance)[None])[0]

    def encode(self, encoder: nn.Module, instances: Sequence[Day], device: torch.device) -> Tensor:
        """In units of the forecast's usual error, and in double precision."""
        forecast = self.forecast
        points = np.empty((len(instances), len(forecast.mean)))
        for row, day in enumerate(instances):
            # On its own training days a forecast looks better than it will be.
            if encoder.training and (place := day.training_place) is not None:
                exact = self._fitted.forecast
                points[row] = exact.history[place] - exact.errors[place]
            else:
                points[row] = forecast.point(day)
        distances = encoder(self._network_inputs(instances, points).to(device)).cpu().double()
        return torch.from_numpy(points / forecast.deviations)[:, None] + distances

    def theta_shape(self, sample: Sample) -> tuple[None, int]:
        return None, len(self.planner.stages.unknowns)

    def from_network(self, output: Tensor) -> Tensor:
        """Without an axis of scenarios, it is one scenario."""
        return output[:, None] if output.dim() == 2 else output

    def cost(self, decision: np.ndarray, instance: Day | Scenarios) -> float:
        answers = list(self._outcomes(tuple(decision), instance).values())
        return (
            answers[0].cost
            if isinstance(instance, Day)
            else textbook.expected_cost(answers, instance)
        )

    def measures(self, decision: np.ndarray, instance: Day | Scenarios) -> dict[str, float]:
        cost = self.cost(decision, instance)
        measures = {"objective": -self.table.program.sense * cost}
        if isinstance(instance, Day) and instance.foresight is not None:
            measures["regret"] = cost - instance.foresight
        if isinstance(instance, Day) and self.stages.shortfall_cost is not None:
            measures["short_days_pct"] = 100.0 * bool(self.incidents(decision, instance))
        return measures

    def incidents(self, decision: np.ndarray, instance: Day | Scenarios) -> list[str]:
        answers = self._outcomes(tuple(decision), instance) if self.knows_cost(instance) else {}
        return [
            f"{label} falls short in "
            + ", ".join(f"{row} by {amount:.6g}" for row, amount in answer.shortfalls.items())
            for label, answer in answers.items()
            if answer.shortfalls
        ]

    def knows_cost(self, instance: Day | Scenarios) -> bool:
        return not isinstance(instance, Day) or instance.realised is not None

    def baselines(self) -> dict[str, Callable[[Day], np.ndarray]]:
        has_current = bool(self.table.schema.current)
        return {**self._baselines.rules(self._plans, self.stages.scenarios, has_current)}

    def methods(self) -> dict[str, Callable[[Scenarios, float], Solution]]:
        def extensive_form(scenarios: Scenarios, seconds: float) -> Solution:
            return textbook.solve_extensive_form(self.planner, scenarios, seconds)

        return {"extensive_form": extensive_form}

    def read(self, path: Path, to_solve: bool) -> Sequence[Day | Scenarios]:
        return [self.table.read_scenarios(path)] if to_solve else self.table.read(path)

    def describe_input(self, instances: Sequence[Day | Scenarios]) -> dict[str, str]:
        facts = {"sense": "maximise" if self.table.program.sense > 0 else "minimise"}
        if isinstance(first := instances[0], Scenarios):
            facts |= {
                "scenarios": str(len(first.names)),
                "unknown": self.table.list_unknowns(),
            }
        return facts

    def output_header(self, instances: Sequence[Day | Scenarios]) -> list[str]:
        stages = self.planner.stages
        plan = [f"solution:{stages.program.names[position]}" for position in stages.first]
        if isinstance(first := instances[0], Scenarios):
            return plan
        schema = self.table.schema
        forecasts = [f"forecast:{name}" for name in schema.typed or schema.variables]
        return [first.id_header, *plan, *forecasts]

    def rows(
        self, number: int, instance: Day | Scenarios, decision: np.ndarray, theta: Any
    ) -> Rows:
        plan = [float(f"{value:.12g}") for value in decision]
        if isinstance(instance, Scenarios):
            return [tuple(plan)]
        is_baseline = theta is not None and theta.ndim == 1  # which has a forecast of its own
        point = theta if is_baseline else self._point_forecast(instance)
        return [(instance.name, *plan, *(float(f"{value:.7g}") for value in point))]

    def plot_series(self, instances: Sequence[Any], decisions: Sequence[Any]) -> "Figure | None":
        from inferopt.problems.stochastic_program.plot import plot_plans

        if isinstance(first := instances[0], Scenarios):
            occasions = list(map(first.occasion_of, range(len(first.names))))
            plans = [decisions[0]] * len(occasions)
            return plot_plans(self.planner, first.names, occasions, plans, first.values, "Demand")
        is_past = all(map(self.knows_cost, instances))
        demands = [day.realised if is_past else self._point_forecast(day) for day in instances]
        names, occasions = [day.name for day in instances], [day.occasion for day in instances]
        what = "Demand" if is_past else "Forecast"
        return plot_plans(self.planner, names, occasions, decisions, np.array(demands), what)

    def _point_forecast(self, day: Day) -> np.ndarray:
        return self.forecast.kept(self.forecast.point(day))

    def _network_inputs(self, days: Sequence[Day], points: np.ndarray) -> Tensor:
        features = self.forecast.standardised(np.array([day.features for day in days]))
        return torch.from_numpy(np.hstack([features, self.forecast.in_spreads(points)])).float()

    def _solve_outcomes(
        self, plan: tuple[float, ...], instance: Day | Scenarios
    ) -> dict[str, Answer]:
        """By the label of the day, or of each scenario."""
        if isinstance(instance, Scenarios):
            answers = textbook.outcomes(self.planner, np.array(plan), instance)
            return {instance.occasion_of(k).label: answer for k, answer in enumerate(answers)}
        realised, occasion = np.asarray(instance.realised), instance.occasion
        return {occasion.label: self.planner.outcome(np.array(plan), realised, occasion)}

    @cached_property
    def _plans(self) -> Plans:
        return Plans(self.planner)

    @cached_property
    def _baselines(self) -> Baselines:
        """As they are stored, so that a run is judged on what its export will decide with."""
        if saved := self.table.saved:
            return Baselines.from_json(saved["baselines"], self.table.fits)
        return self._fitted.coarsened(self.stages.scenarios)

    @cached_property
    def _fitted(self) -> Baselines:
        inputs, scenarios, fits = self.table, self.stages.scenarios, self.table.fits
        plans, training, validation = self._plans, inputs.load("train"), inputs.load("val")

        def tune() -> dict[str, str]:
            choices = choose(training, validation, plans, scenarios, self._chosen, fits)
            return {"choices": json.dumps(vars(choices))}

        facts = [len(training), scenarios, self._chosen, version("scikit-learn")]
        facts.append(fits.invariants is None)
        if fits.stack is not None:
            facts.append(fits.forecasts([*training, *validation], True).values.tolist())
        found = inputs.cached("choices", [*training, *validation], facts, tune)
        choices = Choices(**json.loads(str(found["choices"])))
        return Baselines.fit(training, choices, self.planner, fits)
