"""The regressions of a linear program: its baselines, and its model's start."""

from collections.abc import Callable, Sequence
from functools import cached_property, partial
from typing import Any, cast

import numpy as np
import torch
from torch import Tensor

from inferopt.problems.linear_program.baselines import RegressionPolicy, Tuning
from inferopt.problems.linear_program.forecasts import PriceForecasts, StackStart, inputs_of
from inferopt.problems.linear_program.prices import PriceTable
from inferopt.problems.modelling.link import LinkFit
from inferopt.problems.modelling.predictor import Predictor, Sizes
from inferopt.problems.modelling.start import Start
from inferopt.problems.programs.cases.instance import Case
from inferopt.problems.programs.solving.batches import BatchSolver
from inferopt.problems.support.errors import InputError, unknown

_TUNED = {"ridge", "link", "trees"}


class Regressions:
    """Each is tuned when it is first needed, and is then stored with the model.

    Those that are `chosen` already, by name, are only fitted.
    """

    def __init__(
        self, data: PriceTable, has_start: bool, chosen: dict[str, Any], by_total: bool
    ) -> None:
        self._data, self._has_start, self._chosen = data, has_start, chosen
        self._by_total, self._starts_from_link = by_total, False
        if others := sorted(chosen.keys() - _TUNED):
            raise InputError(f"problem.chosen: {unknown('tuned baseline', others[0], _TUNED)}")

    @cached_property
    def forecasts(self) -> PriceForecasts:
        """Of θ, by each method."""
        return PriceForecasts(self._data.fits, self._data.program.sense * self._data.schema.unit)

    @cached_property
    def start(self) -> Start | StackStart | None:
        """The fit that the model corrects, if it has one."""
        if "stack_start" in (saved := self._data.saved):
            return StackStart(self.forecasts, **saved["stack_start"])
        if saved:
            return Start.from_json(saved["start"]) if "start" in saved else None
        if not self._has_start or not self._tuning.has_objective:
            return None
        if self._data.fits.stack is None:
            return Start.of(self._best("ridge"), self._tuning.inputs, self._tuning.targets)
        cases = [sample.instance for sample in self._tuning.training]
        return StackStart.fit(self.forecasts, cases, self._tuning.targets)

    @cached_property
    def sizes(self) -> Sizes | StackStart | None:
        """What each instance's θ is divided by. Coefficients that stay fixed rule that out."""
        if self.start is None or self._data.fixed_gains.any() or self._data.schema.has_costs:
            return None
        if isinstance(self.start, StackStart):
            return None if self.start.deviation is None else self.start
        return self.start.ridge.sizes

    def corrected(self, cases: Sequence[Case], output: Tensor, is_training: bool) -> Tensor:
        """The θ of a model whose encoder has this output."""
        if (start := self.start) is None:
            return output + self._data.schema.centre
        # In training the targets are scaled too. The size changes no decision.
        is_scaled = is_training and self.sizes is not None
        if isinstance(start, StackStart):
            theta = start.theta(cases, output, is_training, is_scaled)
        else:
            theta = start.corrected(inputs := inputs_of(cases), output)
            if not is_scaled:
                theta = theta * torch.from_numpy(start.ridge.size(inputs)).to(theta)
        if is_training or self._data.fits.invariants is None:
            return theta
        kept = self.forecasts.kept(theta.detach().cpu().double().numpy())
        return torch.from_numpy(kept).to(theta) + (theta - theta.detach())

    @cached_property
    def link(self) -> LinkFit:
        """The fit that `model=link` starts from."""
        self._starts_from_link = True
        if "link" in (saved := self._data.saved):
            return cast(LinkFit, Predictor.from_text(saved["link"]).model)
        if self._has_start:
            raise InputError("model=link starts from its own regression: set problem.start=zero")
        if "link" not in self._tuning.names():
            raise InputError(
                "model=link needs objective coefficients that are all of one sign, which this "
                "table does not have. Use model=linear"
            )
        return cast(LinkFit, self._best("link").model)

    @property
    def starts_as(self) -> str | None:
        """The baseline that the untrained model is equal to."""
        if self._starts_from_link:
            return "link"
        if isinstance(self.start, StackStart):
            return "stack"
        return None if self.start is None else "ridge"

    def rules(self) -> dict[str, RegressionPolicy]:
        """The baselines, by name."""
        predictors = self._tuned | {"least_squares": Predictor(self._data.least_squares)}
        forecasts: dict[str, Callable[[Sequence[Case]], np.ndarray]] = {
            name: partial(self.forecasts.by_regression, one) for name, one in predictors.items()
        }
        if self._data.fits.stack is not None:
            forecasts["stack"] = self.forecasts.by_stack
        if self._data.schema.current:
            forecasts["current"] = self.forecasts.by_user
        return {
            name: RegressionPolicy(forecast, self._batches, self._data.schema.unit)
            for name, forecast in forecasts.items()
        }

    def state(self) -> dict[str, Any]:
        """The start, and the baselines if they have been tuned."""
        key = "stack_start" if isinstance(self.start, StackStart) else "start"
        state: dict[str, Any] = {} if self.start is None else {key: self.start.to_json()}
        if self._starts_from_link:
            state["link"] = Predictor(self.link).to_text()
        if "_tuned" in vars(self) or "baselines" in self._data.saved:
            state["baselines"] = {name: found.to_text() for name, found in self._tuned.items()}
        return state

    def stored_choices(self) -> dict[str, dict[str, Any]]:
        """What tuning chose for a stored model, as far as it says."""
        stored = self._data.saved.get("baselines", {})
        found = {name: Predictor.from_text(text).choice for name, text in stored.items()}
        return {name: choice for name, choice in found.items() if choice}

    def _best(self, name: str) -> Predictor:
        if name not in self._chosen:
            return self._tuning.best(name)
        try:
            return self._tuning.fit_again(name, self._chosen[name])
        except (KeyError, TypeError) as error:
            raise InputError(
                f"problem.chosen.{name} is not as `refit` writes it: {error!r}"
            ) from error

    @cached_property
    def _batches(self) -> BatchSolver:
        return BatchSolver(self._data.solver)

    @cached_property
    def _tuning(self) -> Tuning:
        data = self._data
        splits = data.load("train"), data.load("val")
        kept = None if data.fits.invariants is None else self.forecasts.kept
        return Tuning(
            *splits, data.schema, self._batches, data.cost, data.is_proven, self._by_total, kept
        )

    @cached_property
    def _tuned(self) -> dict[str, Predictor]:
        saved, table = self._data.saved, self._data.settings.data
        if stored := saved.get("baselines"):
            return {name: Predictor.from_text(text) for name, text in stored.items()}
        # A model that was stored without them gets them only where its table is at hand.
        if saved and (saved["data_path"] != table.name or not self._data.history.is_file()):
            return {}
        names = self._tuning.names() if len(self._data.division.places["train"]) else []
        return {name: self._best(name) for name in names}
