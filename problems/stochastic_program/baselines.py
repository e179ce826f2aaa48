"""The classical ways to plan: each makes scenarios for a day, and takes their best plan."""

import hashlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from inferopt.layers.support.arguments import require_int, require_one_of, require_positive
from inferopt.problems.modelling.forest import fit_forest
from inferopt.problems.modelling.predictor import Predictor
from inferopt.problems.modelling.regression_search import FORESTS
from inferopt.problems.policy import Policy, Prediction
from inferopt.problems.programs.cases.history_fits import HistoryFits, pooled_sizes
from inferopt.problems.stochastic_program.day import Day
from inferopt.problems.stochastic_program.forecasts import Forecast, SimilarDays, equal_scenarios
from inferopt.problems.stochastic_program.own_scenarios import plan_for
from inferopt.problems.stochastic_program.planner import Planner
from inferopt.problems.support.arrays import arrays_as_text, from_text, with_prefix
from inferopt.problems.support.errors import unknown
from inferopt.problems.support.progress import map_with_progress

#: By the name that `Choices.trees` has for it, a forest's kind and leaf size.
FOREST_FORECASTS = {f"{kind}_{leaf_size}": (kind, leaf_size) for kind, leaf_size in FORESTS}


@dataclass(frozen=True)
class Choices:
    """The baselines' settings.

    Attributes:
        penalty: of the ridge regression.
        trees: one of `FOREST_FORECASTS`, for the baseline of that name.
        quantile: of the errors, for the baseline of that name.
        leaf_size: of the forest that finds similar days.
    """

    penalty: float = 1.0
    trees: str = next(iter(FOREST_FORECASTS))
    quantile: float = 0.5
    leaf_size: int = 5

    def __post_init__(self) -> None:
        require_positive("chosen.penalty", self.penalty)
        require_one_of("chosen.trees", self.trees, FOREST_FORECASTS)
        if require_positive("chosen.quantile", self.quantile) >= 1:
            raise ValueError(f"chosen.quantile must be under 1, got {self.quantile!r}")
        require_int("chosen.leaf_size", self.leaf_size)

    @classmethod
    def check(cls, some: Mapping[str, Any]) -> dict[str, Any]:
        """Return these settings, or raise an error on the first that is wrong."""
        for key in some.keys() - (names := [each.name for each in fields(cls)]):
            raise ValueError(f"chosen: {unknown('setting', key, names)}")
        cls(**some)
        return dict(some)


class Plans:
    """A planner's answers, kept so that tuning and scoring never solve for one day twice."""

    def __init__(self, planner: Planner) -> None:
        self.planner, self._known = planner, dict[Any, np.ndarray]()

    def of(self, scenarios: np.ndarray, day: Day, forecast: Forecast) -> np.ndarray:
        """The best first stage for these scenarios of a forecast's, under the day's limits."""
        key = hashlib.sha256(scenarios.tobytes()).digest(), day.occasion.limits
        if key not in self._known:
            self._known[key] = plan_for(self.planner, scenarios, day.occasion, forecast)
        return self._known[key]


@dataclass(frozen=True)
class ForecastPolicy(Policy):
    """Plans for a point `forecast` of a day, plus each of the `errors` for it."""

    name: str
    plans: Plans
    past: Forecast
    forecast: Callable[[Day], np.ndarray]
    errors: Callable[[Day], np.ndarray]
    #: The user's own forecast is planned for as it stands.
    is_kept: bool = True

    def predict(self, instances: Sequence[Day]) -> list[Prediction]:
        """θ is the point forecast. Several days are planned on all threads."""
        if len(instances) == 1:
            return [self._plan(instances[0])]
        return map_with_progress(f"Planning by {self.name}", self._plan, instances)

    def _plan(self, day: Day) -> Prediction:
        forecast = self.forecast(day)
        scenarios = forecast + self.errors(day)
        if self.is_kept:
            forecast, scenarios = self.past.kept(forecast), self.past.kept(scenarios)
        return Prediction(self.plans.of(scenarios, day, self.past), forecast)


@dataclass(frozen=True)
class Baselines:
    """All that is fitted to the training days."""

    choices: Choices
    forecast: Forecast
    similar: SimilarDays
    trees: Predictor

    @classmethod
    def fit(
        cls, days: Sequence[Day], choices: Choices, planner: Planner, fits: HistoryFits
    ) -> "Baselines":
        """To these days, which are in the order of time."""
        forecast = Forecast.fit(*arrays_of(days), choices.penalty).under(fits, days)
        similar = fit_similar_days(days, forecast, choices.leaf_size, planner)
        return cls(choices, forecast, similar, fit_trees(days, choices.trees))

    def coarsened(self, scenarios: int) -> "Baselines":
        """The same, with no training day in them. See `Forecast.coarsened`."""
        forecast, order = self.forecast.coarsened(scenarios)
        similar = SimilarDays(self.similar.forest, self.similar.leaves[order], forecast.errors)
        return replace(self, forecast=forecast, similar=similar)

    def rules(
        self, plans: Plans, scenarios: int, has_current: bool = False
    ) -> dict[str, ForecastPolicy]:
        """By name. `history` and `similar_days` plan for so many scenarios."""
        forecast, mean = self.forecast, self.forecast.mean
        spread = equal_scenarios(forecast.history, np.ones(len(forecast.history)), scenarios) - mean
        rules = [
            ForecastPolicy("forecast", plans, forecast, forecast.by_ridge, _no_errors),
            ForecastPolicy("trees", plans, forecast, self._by_trees, _no_errors),
            quantile_rule(plans, forecast, self.choices.quantile),
            ForecastPolicy("history", plans, forecast, lambda _: mean, lambda _: spread),
            similar_days_rule(plans, forecast, self.similar, scenarios),
        ]
        if forecast.fits.stack is not None:
            rules.append(ForecastPolicy("stack", plans, forecast, forecast.point, _no_errors))
        if has_current:
            rules.append(ForecastPolicy("current", plans, forecast, _by_user, _no_errors, False))
        return {rule.name: rule for rule in rules}

    def _by_trees(self, day: Day) -> np.ndarray:
        return self.trees.predict(day.features[None, None])[0]

    def to_json(self) -> dict[str, Any]:
        """As a stored model holds them."""
        arrays = self.forecast.to_arrays()
        arrays |= {f"similar.{key}": value for key, value in self.similar.to_arrays().items()}
        trees = self.trees.to_text()
        return {"choices": vars(self.choices), "arrays": arrays_as_text(arrays), "trees": trees}

    @classmethod
    def from_json(cls, stored: Mapping[str, Any], fits: HistoryFits) -> "Baselines":
        """The inverse of `to_json`."""

        def build(arrays: Mapping[str, np.ndarray]) -> Baselines:
            forecast = replace(Forecast.from_arrays(arrays), fits=fits)
            similar = SimilarDays.from_arrays(with_prefix(arrays, "similar."), forecast.errors)
            trees = Predictor.from_text(stored["trees"])
            return cls(Choices(**stored["choices"]), forecast, similar, trees)

        return from_text(stored["arrays"], build)


def arrays_of(days: Sequence[Day]) -> tuple[np.ndarray, np.ndarray]:
    """The days' features, and their realised unknowns."""
    return np.array([day.features for day in days]), np.array([day.realised for day in days])


def fit_trees(days: Sequence[Day], name: str) -> Predictor:
    """The forest that a `Choices.trees` names."""
    features, history = arrays_of(days)
    return Predictor(fit_forest(features[:, None], history, *FOREST_FORECASTS[name]))


def fit_similar_days(
    days: Sequence[Day], forecast: Forecast, leaf_size: int, planner: Planner
) -> SimilarDays:
    """For a forecast that was fitted to the same days."""
    features, history = arrays_of(days)
    targets = history / pooled_sizes([one.kind for one in planner.stages.unknowns], history)
    likeness = forecast.likeness(features, history - forecast.errors)
    return SimilarDays.fit(likeness, targets, forecast.errors, leaf_size)


def _by_user(day: Day) -> np.ndarray:
    return np.asarray(day.current)


def _no_errors(_: Day) -> np.ndarray:
    return np.zeros((1, 1))


def quantile_rule(plans: Plans, forecast: Forecast, level: float) -> ForecastPolicy:
    """One scenario: the forecast plus a quantile of its errors."""
    margins = np.quantile(forecast.errors, [level], axis=0)
    return ForecastPolicy("quantile", plans, forecast, forecast.point, lambda _: margins)


def similar_days_rule(
    plans: Plans, forecast: Forecast, similar: SimilarDays, count: int
) -> ForecastPolicy:
    """The forecast plus its errors on similar days."""

    def errors(day: Day) -> np.ndarray:
        return similar.likely_errors(forecast.likeness(day.features, forecast.point(day)), count)

    return ForecastPolicy("similar_days", plans, forecast, forecast.point, errors)
