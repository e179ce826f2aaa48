"""The regressions of a linear program: its baselines, and its model's start."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from inferopt.problems.contract import Sample
from inferopt.problems.linear_program import dataset
from inferopt.problems.linear_program.baselines import Rule, Tuning
from inferopt.problems.linear_program.batches import BatchSolver
from inferopt.problems.linear_program.inputs import ProgramInputs
from inferopt.problems.linear_program.instance import Case
from inferopt.problems.linear_program.start import Start
from inferopt.problems.modelling.predictor import Predictor, Sizes


class ProgramRegressions(ProgramInputs):
    """Each is tuned when it is first needed, and is then stored with the model."""

    @cached_property
    def _batches(self) -> BatchSolver:
        return BatchSolver(self.solver)

    @cached_property
    def _tuning(self) -> Tuning:
        training = super().load("train")
        validation = super().load("val") or training
        return Tuning(training, validation, self.schema, self._batches, self.cost)

    @cached_property
    def _start(self) -> Start | None:
        if self._saved:
            return Start.from_json(self._saved["start"]) if "start" in self._saved else None
        if self.start == "zero" or not self._tuning.has_objective:
            return None
        return Start.of(self._tuning.best("ridge"), self._tuning.inputs, self._tuning.targets)

    @cached_property
    def _sizes(self) -> Sizes | None:
        """What each instance's θ is divided by. Coefficients that stay fixed rule that out."""
        return None if self._start is None or self.fixed_gains.any() else self._start.ridge.sizes

    @cached_property
    def _predictors(self) -> dict[str, Predictor]:
        if stored := self._saved.get("baselines"):
            return {name: Predictor.from_text(text) for name, text in stored.items()}
        # A model that was stored without them gets them only where its table is at hand.
        if self._saved and not Path(str(self.data.path)).expanduser().is_file():
            return {}
        if self._saved and self._saved["data_path"] != self.data.path:
            return {}
        names = self._tuning.names() if len(self._splits["train"]) else []
        return {name: self._tuning.best(name) for name in names}

    def baselines(self) -> dict[str, Callable[[Case], np.ndarray]]:
        plain = Predictor(dataset.least_squares(self.schema, self._fitted[1]))
        return {
            name: Rule(predictor, self._batches, self.schema.unit)
            for name, predictor in (self._predictors | {"least_squares": plain}).items()
        }

    def load(self, split: str) -> list[Sample]:
        samples, sizes = super().load(split), self._sizes
        return [
            sample
            if sizes is None or sample.theta_true is None
            else replace(sample, theta_true=sample.theta_true / sizes.of(sample.theta_true))
            for sample in samples
        ]

    def state(self) -> dict[str, Any]:
        state = super().state()
        if self._start is not None:
            state["start"] = self._start.to_json()
        if "_predictors" in vars(self) or "baselines" in self._saved:
            state["baselines"] = {name: found.to_text() for name, found in self._predictors.items()}
        return state
