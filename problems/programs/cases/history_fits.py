"""The stack and the invariants of a planner's table, which both of its problems decide with."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from inferopt.problems.modelling.invariants import LEAST_DAYS, Invariants
from inferopt.problems.modelling.stack.stack import Forecasts, Stack, fit_stack, fits_in_memory
from inferopt.problems.programs.cases.contexts import History
from inferopt.problems.programs.cases.features import Schema
from inferopt.problems.support.errors import InputError
from inferopt.problems.support.names import natural
from inferopt.problems.support.notes import note_once
from inferopt.problems.tables.dates import has_date

#: Fewer training periods could not tell the stack's members apart. It is the only user of lags and
#: of the calendar, so a table that has those gets it sooner.
LEAST_PERIODS, LEAST_IN_TIME = 100, 20
# A smaller share of the squared error could be chance.
_WORTH_TELLING = 0.05


@dataclass(frozen=True)
class HistoryFits:
    """Forecasts are in the table's own units and signs. A period has a `name` and a `context`.

    Attributes:
        held_out: by its name, each training period's forecast by members that have not seen its
            fold. A stored model has none.
    """

    stack: Stack | None = None
    invariants: Invariants | None = None
    held_out: Mapping[str, Forecasts] = field(default_factory=dict)

    @classmethod
    def fit(
        cls, history: History, training: Sequence[str], schema: Schema, kinds: list[str] | None
    ) -> "HistoryFits":
        """To the `training` periods, which are in the order of time. Prices have no `kinds`."""
        values, settings = history.outcomes[history.places(training)], history.settings
        if np.isnan(values).any():
            if schema.past or schema.current:
                raise InputError("lags and your own forecast need a table of true objectives")
            return cls()
        invariants = None
        if settings.invariants and len(values) >= LEAST_DAYS:
            invariants = Invariants.of(values, kinds)
        if not (contexts := _contexts_for_stack(history, training, schema)):
            return cls(None, invariants)
        order = np.array(sorted(range(values.shape[1]), key=lambda k: natural(schema.variables[k])))
        units = None if kinds is None else pooled_sizes(kinds, values)
        stack, found = fit_stack(contexts, values, order, units)
        if not schema.past and has_date(training[0]):
            _note_what_lags_might_gain((values - found.values) / (1 if units is None else units))
        held_out = map(Forecasts, found.shapes[:, None], found.sizes[:, None])
        return cls(stack, invariants, dict(zip(training, held_out, strict=True)))

    def forecasts(self, periods: Sequence[Any], out_of_fold: bool = False) -> Forecasts:
        """The stack's. On its training periods it looks too good, unless they are `out_of_fold`."""
        assert self.stack is not None
        found = [
            self.held_out[period.name]
            if out_of_fold and period.name in self.held_out
            else self.stack.predict([period.context])
            for period in periods
        ]
        return Forecasts(*map(np.vstack, zip(*found, strict=True)))

    def kept(self, forecasts: np.ndarray) -> np.ndarray:
        """These forecasts or scenarios, within the bounds and orderings that have always held."""
        return forecasts if self.invariants is None else self.invariants.kept(forecasts)

    def state(self) -> dict[str, Any]:
        """As a stored model holds them."""
        state: dict[str, Any] = {} if self.stack is None else {"stack": self.stack.to_text()}
        if self.invariants is not None:
            state["invariants"] = self.invariants.to_json()
        return state

    @classmethod
    def from_state(cls, state: Mapping[str, Any]) -> "HistoryFits":
        """The inverse of `state`."""
        return cls(
            Stack.from_text(state["stack"]) if "stack" in state else None,
            Invariants.from_json(state["invariants"]) if "invariants" in state else None,
        )


def pooled_sizes(kinds: Sequence[str], values: np.ndarray) -> np.ndarray:
    """For each unknown, the usual deviation of its kind, so that tonnes do not drown out prices."""
    each, variances = np.array(kinds), values.var(0)
    return np.sqrt([variances[each == kind].mean() or 1.0 for kind in kinds])


def _contexts_for_stack(history: History, training: Sequence[str], schema: Schema) -> list[Any]:
    """Empty if there is to be no stack. Lags that were asked for are never dropped in silence."""
    settings = history.settings
    least = LEAST_IN_TIME if settings.is_in_time else LEAST_PERIODS
    if not settings.stack:
        reason = "problem.stack is false"
    elif len(training) < least:
        reason = f"that needs {least} training periods, where there are {len(training)}"
    elif not schema.columns and not settings.is_in_time:
        reason = "there are no features"
    else:
        by_name = history.contexts(schema)
        if fits_in_memory(contexts := [by_name[name] for name in training]):
            return contexts
        reason = "this table has too many periods, unknowns or features for that"
    if schema.past:
        raise InputError(f"problem.known_after makes lags for the stack, but {reason}")
    return []


def _note_what_lags_might_gain(errors: np.ndarray) -> None:
    errors = errors - errors.mean(0)
    share = ((errors[1:] * errors[:-1]).sum() / (np.square(errors).sum() or 1)) ** 2
    if share >= _WORTH_TELLING:
        note_once(
            f"The error of the period before would explain {share:.0%} of the forecast's squared "
            "error in training. If an outcome is known by the next period, add "
            "problem.known_after=1."
        )
