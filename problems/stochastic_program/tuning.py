"""Choosing the baselines' settings on validation days."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from inferopt.problems.modelling.tuner import Tuner
from inferopt.problems.programs.cases.history_fits import HistoryFits, pooled_sizes
from inferopt.problems.stochastic_program.baselines import (
    FOREST_FORECASTS,
    Choices,
    ForecastPolicy,
    Plans,
    arrays_of,
    fit_similar_days,
    fit_trees,
    quantile_rule,
    similar_days_rule,
)
from inferopt.problems.stochastic_program.day import Day
from inferopt.problems.stochastic_program.forecasts import Forecast
from inferopt.problems.support.progress import map_with_progress

_PENALTIES = (0.01, 0.1, 1.0, 10.0, 100.0, 1000.0)
# From the middle outwards, as the first wins a tie. The best one's two neighbours are tried too.
_QUANTILES, _FINER = (0.5, 0.6, 0.4, 0.7, 0.3, 0.8, 0.2, 0.9, 0.1), 0.05
_LEAF_SIZES = (5, 10, 20)


def choose(
    training: Sequence[Day],
    validation: Sequence[Day],
    plans: Plans,
    scenarios: int,
    given: Mapping[str, Any],
    fits: HistoryFits,
) -> Choices:
    """Regressions compete by their error, and all else by the cost of its plans.

    With no validation days, the last fifth of the training days stands in. `given` is not tuned.
    """
    if not validation:
        cut = len(training) - len(training) // 5
        training, validation = training[:cut], training[cut:] or training
    planner, (features, realised) = plans.planner, arrays_of(validation)
    fitted_to = arrays_of(training)
    sizes = pooled_sizes([one.kind for one in planner.stages.unknowns], fitted_to[1])

    def best(key: str, options: Callable[[], Iterable[Any]], score: Callable[[Any], float]) -> Any:
        return given[key] if key in given else Tuner(score).best_of(options())

    def error(predicted: np.ndarray) -> float:
        return float(np.square((predicted - realised) / sizes).mean())

    def cost(rule: ForecastPolicy) -> float:
        def of_day(day: Day) -> float:
            return planner.outcome(rule(day), np.asarray(day.realised), day.occasion).cost

        return sum(map_with_progress(f"Tuning {rule.name}", of_day, validation))

    penalty = best(
        "penalty",
        lambda: _PENALTIES,
        lambda one: error(Forecast.fit(*fitted_to, one).predict(features)),
    )
    forecast = replace(Forecast.fit(*fitted_to, penalty).under(fits, training), out_of_fold=True)
    quantile_cost = cache(lambda level: cost(quantile_rule(plans, forecast, level)))

    def trees_error(name: str) -> float:
        return error(fit_trees(training, name).predict(features[:, None]))

    def levels() -> list[float]:
        level = Tuner[float](quantile_cost).best_of(_QUANTILES)
        return [level, round(level - _FINER, 2), round(level + _FINER, 2)]

    def similar_days_cost(leaf_size: int) -> float:
        similar = fit_similar_days(training, forecast, leaf_size, planner)
        return cost(similar_days_rule(plans, forecast, similar, scenarios))

    return Choices(
        penalty,
        best("trees", lambda: FOREST_FORECASTS, trees_error),
        best("quantile", levels, quantile_cost),
        best("leaf_size", lambda: _LEAF_SIZES, similar_days_cost),
    )
