"""`DecisionModel`: a way to decide that is trained, tested, used and saved."""

import os
from collections.abc import Collection, Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any, Self

import pandas as pd
from torch import nn

from inferopt.learning import decisions, evaluation, refitting
from inferopt.learning.callbacks import Callback, EpochFunction, as_callback
from inferopt.learning.fitting import Assessment, Training
from inferopt.learning.options.arguments import recipe_for, with_keys
from inferopt.learning.options.recipe import Recipe
from inferopt.learning.pipeline import Pipeline
from inferopt.learning.scoring.report import Report
from inferopt.learning.storage.model_folder import StoredModel
from inferopt.learning.trained import Trained
from inferopt.problems import InputError, Problem
from inferopt.problems.support.own_network import OwnNetwork
from inferopt.problems.support.reading_once import reading_once


class DecisionModel:
    """A network that feeds a solver, with the baselines that it must beat.

    A part is an option's name, a name and a dict of its keys, or your own class or object. One
    that is left out is chosen as the command would. The constructor only stores its arguments.

    Args:
        problem: such as `LinearProgram("bakery.lp", data=history)`. Fitting leaves it as it is.
        network: an option of the group `model`, or a torch module, of which a copy is trained.
        layer: such as `("perturbed_add", {"epsilon": 0.5})`.
        loss: such as `"spo_plus"`. A class gets the `oracle`, `layer` and `problem` that it names.
        oracle: an option, an `Oracle`, or a function from θ to a solution.
        seed: of the first weights, the order of the samples and all noise.
        **trainer_keys: the keys of the group `trainer`, such as `epochs` and `lr`.

    Attributes:
        run_id: that of the model's run in MLflow, or "" if it has none.

    Examples:
        >>> from inferopt import DecisionModel
        >>> from inferopt.problems import GridPath
        >>> problem = GridPath(size=(3, 3), data={"n_train": 40, "n_val": 10, "n_test": 10})
        >>> model = DecisionModel(problem, loss="spo_plus", epochs=2).fit()
        >>> list(model.evaluate().table.index)
        ['model', 'least_squares', 'link', 'trees']
    """

    def __init__(
        self,
        problem: Problem,
        network: Any = None,
        layer: Any = None,
        loss: Any = None,
        oracle: Any = None,
        seed: int = 0,
        **trainer_keys: Any,
    ) -> None:
        self.problem, self.network, self.layer = problem, network, layer
        self.loss, self.oracle, self.seed, self.trainer_keys = loss, oracle, seed, trainer_keys
        self.run_id = ""
        self._recipe: Recipe | None = None
        self._is_trusted = True
        self._prepared: Training | None = None
        self._trained: Trained | None = None
        self._training: Training | None = None
        self._report: Report | None = None

    def fit(self, callbacks: Iterable[Callback | EpochFunction] = ()) -> Self:
        """Train, keep the epoch that is best in validation, and test it against the baselines.

        Args:
            callbacks: each is a `Callback`, or a function of the epoch and its metrics, which
                stops the training by returning True.
        """
        listeners = list(map(as_callback, callbacks))
        training = self._prepared or self.prepare()
        self._prepared, self._training, self._trained, self._report = None, training, None, None
        for listener in listeners:
            listener.on_start(self)
        try:
            for epoch, metrics in training.epochs():
                answers = [listener.on_epoch(self, epoch, dict(metrics)) for listener in listeners]
                if any(answers):
                    break
            trained = Trained(
                training.trained_model(self.run_id), training.recipe, self._is_trusted
            )
            self._trained = trained
            for listener in listeners:
                listener.on_trained(self)
            stored, self._report = training.assess(trained.stored)
            self._trained = replace(trained, stored=stored, fitted=training.trainer.pipeline)
            for listener in listeners:
                listener.on_end(self)
        except BaseException as error:
            self._trained = self._report = None
            for listener in listeners:
                listener.on_failure(self, error)
            raise
        return self

    def evaluate(self, include_seen: bool = False, **problem_keys: Any) -> Report:
        """Score the model and the baselines, on the problem's own data or on other data.

        Args:
            include_seen: whether to test on instances too that the model was trained or chosen on.
            **problem_keys: other values for the problem's keys, such as `data=last_month`.
        """
        trained, training = self._require_trained(), self._training
        if training is not None and self._report is not None and not problem_keys:
            known = self._report.scores if training.assessment == Assessment() else None
            pipeline = training.trainer.pipeline
            return evaluation.evaluate(pipeline, trained.stored, training.data, {}, known)
        with reading_once():
            pipeline = trained.pipeline(problem_keys)
            data, counts = evaluation.fair_data(pipeline.problem, trained.stored, include_seen)
        return evaluation.evaluate(pipeline, trained.stored, data, counts)

    def predict(self, input: Any, method: str | None = None, **problem_keys: Any) -> pd.DataFrame:
        """Return the decisions for an input, with the columns of the command's CSV.

        Args:
            input: a DataFrame, an array, a file, or a list of the problem's own instances.
            method: "model", or a baseline's name. By default it is `method_`.
            **problem_keys: other values for the problem's keys, such as `now="9:30"`.
        """
        return self.decide(input, method, **problem_keys).to_frame()

    def decide(
        self, input: Any, method: str | None = None, **problem_keys: Any
    ) -> decisions.Decisions:
        """As `predict`, but return each decision in the problem's own form, with a summary.

        Args:
            input: as for `predict`.
            method: as for `predict`.
            **problem_keys: as for `predict`.
        """
        trained = self._require_trained()
        with reading_once():
            return decisions.decide(trained.pipeline(problem_keys), input, method or self.method_)

    def refit(self, **problem_keys: Any) -> Self:
        """Return a new model with these settings, trained on every row of the table.

        It has no test of its own, and decides with the method that this one chose.

        Args:
            **problem_keys: other values for the problem's keys, such as `data=longer_history`.
        """
        trained = self._require_trained()
        first, recipe = trained.stored, trained.recipe
        with reading_once():
            config = refitting.refit_config(first, recipe, trained.is_trusted, set(problem_keys))
            model = self.from_recipe(with_keys(Recipe.of(config, recipe.objects), problem_keys))
            training = model.prepare(Assessment(method=first.method))
        refitting.require_like_first(training.problem, first)
        return model.fit()

    def save(self, folder: str | os.PathLike[str]) -> list[str]:
        """Write the folder that `inferopt export` writes, and list what it holds of your data.

        Args:
            folder: a new or empty one.
        """
        trained = self._require_trained()
        return trained.stored.export(
            Path(folder).expanduser(), trained.recipe.objects.get("problem")
        )

    @classmethod
    def load(
        cls,
        source: str | os.PathLike[str],
        trust_code: bool = False,
        problem: Problem | None = None,
        network: Any = None,
        oracle: Any = None,
        **problem_keys: Any,
    ) -> Self:
        """Open a saved model, which then needs neither its table nor its model file.

        Args:
            source: a folder from `save` or `inferopt export`, or the id of a run.
            trust_code: whether code from outside inferopt, which the model names, may be run.
            problem: your own, if the model was trained with one that it cannot make again.
            network: the same. It gets the saved weights.
            oracle: the same.
            **problem_keys: other values for the problem's keys, such as `fleet_path="vans.csv"`.
        """
        stored = cls._open(os.fspath(source))
        given = {"problem": problem, "model": network, "oracle": oracle}
        objects = {group: part for group, part in given.items() if part is not None}
        recipe = with_keys(Recipe.of(stored.config_here(), objects), problem_keys)
        return cls.from_stored(stored, recipe, trust_code, set(problem_keys))

    @classmethod
    def from_recipe(cls, recipe: Recipe, problem: Problem | None = None) -> Self:
        """Return the model of a whole config, as the command makes it. It is not yet fitted.

        Args:
            recipe: holds the config, which `fit` follows to the letter.
            problem: the recipe's, if that has been built already.
        """
        parts = recipe.choices | dict(recipe.objects)
        problem = recipe.build_problem() if problem is None else problem
        network, layer, loss, oracle = map(parts.get, ("model", "layer", "loss", "oracle"))
        model = cls(problem, network, layer, loss, oracle, recipe.seed, **recipe.config["trainer"])
        model._recipe = recipe
        return model

    @classmethod
    def from_stored(
        cls, stored: StoredModel, recipe: Recipe, trust_code: bool, named: Collection[str]
    ) -> Self:
        """Return a fitted model, as `load` and the command make it.

        Args:
            stored: from a folder or a run.
            recipe: its own, with whatever the user has changed.
            trust_code: as for `load`.
            named: the problem's keys that the user has set.
        """
        trained = Trained(stored, recipe, trust_code, named)
        with reading_once():
            model = cls.from_recipe(recipe, trained.pipeline({}).problem)
        model.run_id, model._trained, model._is_trusted = stored.run_id, trained, trust_code
        return model

    def recipe(self) -> Recipe:
        """Return the whole config that `fit` would follow, with the objects that you gave."""
        if (recipe := self._recipe) is None:
            parts = {"model": self.network, "layer": self.layer, "loss": self.loss}
            parts["oracle"] = self.oracle
            recipe = recipe_for(self.problem, parts, self.seed, self.trainer_keys)
        if not self._is_trusted:
            recipe.require_own_code()
        return recipe

    def prepare(self, assessment: Assessment | None = None) -> Training:
        """Build the parts and read the data, and so refuse all that `fit` would before it trains.

        Args:
            assessment: what the next `fit` leaves out after its last epoch, as in a search.
        """
        with reading_once():
            recipe = self.recipe()
            is_unused = self._recipe is not None and self._trained is None
            problem = self.problem if is_unused else recipe.build_problem()
            self._prepared = Training.prepare(recipe, assessment or Assessment(), problem)
        return self._prepared

    @property
    def method_(self) -> str:
        """The method that `predict` takes, as the best in validation: "model", or a baseline."""
        return self.stored_.method

    @property
    def report_(self) -> Report:
        """The figures and the verdict with which `fit` ended."""
        if self._report is None:
            raise InputError("this model has no report of its training: call fit() or evaluate()")
        return self._report

    @property
    def history_(self) -> pd.DataFrame:
        """The metrics of each epoch so far."""
        return pd.DataFrame(self.training_.trainer.history).rename_axis("epoch")

    @property
    def network_(self) -> nn.Module:
        """The trained network."""
        encoder = self.pipeline_.encoder
        return encoder.inner if isinstance(encoder, OwnNetwork) else encoder

    @property
    def pipeline_(self) -> Pipeline:
        """The trained network with its problem and its oracle, as a `Policy`."""
        return self._require_trained().pipeline({})

    @property
    def stored_(self) -> StoredModel:
        """All that a run or a folder keeps of the model."""
        return self._require_trained().stored

    @property
    def training_(self) -> Training:
        """The trainer and the data of the last `fit`, from its start."""
        if self._training is None:
            raise InputError("this model has not been trained here: call fit()")
        return self._training

    def __repr__(self) -> str:
        state = "not fitted" if self._trained is None else f"decides with {self.method_}"
        return f"<DecisionModel on {type(self.problem).__name__}: {state}>"

    @classmethod
    def _open(cls, source: str) -> StoredModel:
        return replace(StoredModel.read(Path(source).expanduser()), is_export=True)

    def _require_trained(self) -> Trained:
        if self._trained is None:
            raise InputError("this model is not fitted yet: call fit()")
        return self._trained
