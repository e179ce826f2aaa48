"""The steps of one training: preparing it, and then testing what it has learned."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Any

import pandas as pd

from inferopt.learning.data import Data, describe_data, log_how_read
from inferopt.learning.dry_run import dry_run
from inferopt.learning.options.recipe import Recipe
from inferopt.learning.pipeline import MODEL, baselines_of
from inferopt.learning.scoring.metrics import Metrics
from inferopt.learning.scoring.report import Report, incidents_in, score_baselines
from inferopt.learning.scoring.verdict import best_baseline, deciding_method, judge
from inferopt.learning.storage.copies import without_copies
from inferopt.learning.storage.helper_modules import helper_modules
from inferopt.learning.storage.model_folder import BEST_BASELINE, StoredModel, versions
from inferopt.learning.storage.seen import SEEN, Seen
from inferopt.learning.training.trainer import Trainer
from inferopt.problems import InputError, Problem
from inferopt.problems.bases.own_regressions import OwnRegressions
from inferopt.problems.support.notes import logger, note_once
from inferopt.problems.support.own_network import OwnNetwork

BaselineFigures = dict[str, Metrics]


@dataclass(frozen=True, kw_only=True)
class Assessment:
    """What follows the last epoch. By default, the test and a verdict against every baseline.

    Attributes:
        tests: whether the test split is loaded at all. A search never sees it.
        baselines: whether they are scored. A study scores them once, for all of its models.
        shared: gets a function that scores them, and returns its result, or else an earlier one.
        method: the one to decide with, if an earlier model has chosen it.
    """

    tests: bool = True
    baselines: bool = True
    shared: Callable[[Callable[[], Any]], Any] | None = None
    method: str | None = None


@dataclass(frozen=True)
class Training:
    """A trainer and its data. Constructing one with `prepare` refuses all that can be refused."""

    recipe: Recipe
    assessment: Assessment
    trainer: Trainer
    data: Data
    modules: dict[str, dict[str, str]]

    @classmethod
    def prepare(cls, recipe: Recipe, assessment: Assessment, problem: Problem) -> "Training":
        """Build the parts, read the data, and try any part of the user's on one batch."""
        load = cache(problem.load)
        trainer = recipe.build_trainer(recipe.build_pipeline(problem, partial(load, "train")))
        data = {split: load(split) for split in ("train", "val")}
        if len(data["train"]) == 0:
            raise InputError("training needs at least one instance: see problem.data.n_train")
        if len(data["val"]) == 0 and recipe.trainer.stop_epoch is None:
            note_once("There are no validation instances, so the last epoch is kept.")
        if recipe.own_files or recipe.objects.keys() - {"problem", "optimizer"}:
            dry_run(recipe, trainer.pipeline, data["train"])
        data["test"] = problem.load("test") if assessment.tests else []
        log_how_read(problem)
        if recipe.trainer.patience is not None and len(data["val"]) == 0:
            raise InputError("trainer.patience needs validation instances: see problem.data.n_val")
        data = without_copies(problem, data)
        OwnRegressions.of(problem).learn_from(data)
        return cls(recipe, assessment, trainer, data, helper_modules(recipe.config))

    @property
    def problem(self) -> Problem:
        """The one that is being fitted."""
        return self.trainer.pipeline.problem

    def epochs(self) -> Iterator[tuple[int, Metrics]]:
        """Train, from where the trainer stands."""
        trainer = self.trainer
        for epoch, metrics in enumerate(trainer.epochs(self.data), start=len(trainer.history)):
            if epoch == trainer.stalled_epoch:
                logger.warning(self._zero_gradient_note(epoch))
            yield epoch, metrics

    def trained_model(self, run_id: str) -> StoredModel:
        """The best epoch's, before any test or baseline."""
        seen, encoder = Seen.of(self.problem, self.data).to_json(), self.trainer.pipeline.encoder
        return StoredModel(
            run_id,
            self.recipe.config,
            self.trainer.kept_metrics(),
            describe_data(self.problem, self.data) | {SEEN: seen},
            versions(),
            self.trainer.best_weights,
            self.problem.state(),
            network_sizes=encoder.sizes if isinstance(encoder, OwnNetwork) else {},
            modules=self.modules,
        )

    def assess(self, model: StoredModel) -> tuple[StoredModel, Report]:
        """Test the best epoch, score the baselines, and choose the method that decides."""
        problem, data, assessment = self.problem, self.data, self.assessment
        if problem.has_stages:
            logger.info("Playing whole episodes, to tune and test each policy.")
        scored = data if assessment.baselines else {**data, "train": []}
        scores, metrics = self.trainer.keep_best(scored)
        baselines: BaselineFigures = {}
        if assessment.baselines and assessment.shared is not None:
            baselines, _ = assessment.shared(self._baseline_figures)
        elif assessment.baselines:
            of_baselines, baselines = score_baselines(problem, data)
            scores = pd.concat([scores, of_baselines])
        method = assessment.method or deciding_method(problem, metrics, baselines)
        if assessment.shared is not None and method != MODEL:
            # It is fitted here too, so that this model holds it.
            problem.apply_baseline(baselines_of(problem)[method], data["val"][0])
        source = {key: value for key, value in model.data.items() if key != SEEN}
        report = Report(
            model.run_id,
            metrics,
            baselines,
            source | incidents_in(scores),
            self.recipe.choices,
            judge(problem, scores, self.trainer.best_epoch, start=self.trainer.pipeline.starts_as),
            method,
            scores,
        )
        facts = model.data | {BEST_BASELINE: best_baseline(baselines, "val")}
        # Baselines that were tuned just now are part of the problem's state.
        model = replace(model, problem_state=problem.state(), data=facts, method=method)
        return replace(
            model, metrics=metrics, regressions=OwnRegressions.of(problem).state()
        ), report

    def _baseline_figures(self) -> tuple[BaselineFigures, str | None]:
        """As a search stores them: each baseline's, and the name of the best in validation."""
        _, baselines = score_baselines(self.problem, self.data)
        return baselines, best_baseline(baselines, "val")

    def _zero_gradient_note(self, epoch: int) -> str:
        layer, rate = self.recipe.config["layer"], self.recipe.trainer.lr
        smoothing = [
            f"raise layer.{key} ({symbol} = {layer[key]})"
            for key, symbol in (("epsilon", "ε"), ("strength", "strength"), ("lam", "λ"))
            if key in layer
        ]
        advice = " or ".join([*smoothing, f"lower trainer.lr (learning rate = {rate})"])
        return (
            f"Every gradient was zero in epoch {epoch}. Unless the model already fits its training "
            f"data, {advice}."
        )
