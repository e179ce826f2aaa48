"""The regressions of a linear program: its baselines, and its model's start."""

from functools import cached_property
from typing import Any, cast

from inferopt.problems.linear_program.baselines import RegressionPolicy, Tuning
from inferopt.problems.linear_program.prices import PriceTable
from inferopt.problems.modelling.link import LinkFit
from inferopt.problems.modelling.predictor import Predictor, Sizes
from inferopt.problems.modelling.start import Start
from inferopt.problems.programs.solving.batches import BatchSolver
from inferopt.problems.support.errors import InputError, unknown

_TUNED = {"ridge", "link", "trees"}


class Regressions:
    """Each is tuned when it is first needed, and is then stored with the model.

    Those that are `chosen` already, by name, are only fitted.
    """

    def __init__(
        self, data: PriceTable, starts_from_ridge: bool, chosen: dict[str, Any], by_total: bool
    ) -> None:
        self._data, self._starts_from_ridge, self._chosen = data, starts_from_ridge, chosen
        self._by_total, self._starts_from_link = by_total, False
        if others := sorted(chosen.keys() - _TUNED):
            raise InputError(f"problem.chosen: {unknown('tuned baseline', others[0], _TUNED)}")

    @cached_property
    def start(self) -> Start | None:
        """The fit that the model corrects, if it has one."""
        if saved := self._data.saved:
            return Start.from_json(saved["start"]) if "start" in saved else None
        if not self._starts_from_ridge or not self._tuning.has_objective:
            return None
        return Start.of(self._best("ridge"), self._tuning.inputs, self._tuning.targets)

    @cached_property
    def sizes(self) -> Sizes | None:
        """What each instance's θ is divided by. Coefficients that stay fixed rule that out."""
        if self.start is None or self._data.fixed_gains.any():
            return None
        return self.start.ridge.sizes

    @cached_property
    def link(self) -> LinkFit:
        """The fit that `model=link` starts from."""
        self._starts_from_link = True
        if "link" in (saved := self._data.saved):
            return cast(LinkFit, Predictor.from_text(saved["link"]).model)
        if self._starts_from_ridge:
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
        return None if self.start is None else "ridge"

    def rules(self) -> dict[str, RegressionPolicy]:
        """The baselines, by name."""
        predictors = self._tuned | {"least_squares": Predictor(self._data.least_squares)}
        return {
            name: RegressionPolicy(predictor, self._batches, self._data.schema.unit)
            for name, predictor in predictors.items()
        }

    def state(self) -> dict[str, Any]:
        """The start, and the baselines if they have been tuned."""
        state: dict[str, Any] = {} if self.start is None else {"start": self.start.to_json()}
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
        return Tuning(
            *splits, data.schema, self._batches, data.cost, data.is_proven, self._by_total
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
