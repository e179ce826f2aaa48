"""The training loop."""

import copy
import math
import time
from collections.abc import Callable, Iterator, Sequence
from typing import Any, cast

import numpy as np
import pandas as pd
import torch
from torch import Tensor, nn
from torch.utils.data import DataLoader

from inferopt.layers import CachedOracle, Oracle
from inferopt.learning.data import Data
from inferopt.learning.pipeline import Pipeline
from inferopt.learning.scoring.metrics import Metrics, comparable
from inferopt.learning.scoring.report import further_test_gaps, score_model
from inferopt.learning.training.demonstrations import Demonstrations
from inferopt.learning.training.loss_contract import as_criterion
from inferopt.learning.training.neighbours import with_knn_targets
from inferopt.learning.training.settings import TrainerSettings
from inferopt.learning.training.validation import splits_to_score
from inferopt.problems import InputError, MultiStageProblem, Sample
from inferopt.problems.modelling.gaps import deciding_gap
from inferopt.problems.support.sequences import batches


class Diverged(InputError):
    pass


class Trainer:
    """Trains a pipeline's encoder, and remembers the epoch with the best validation gap.

    With no validation data, that is the last.

    Args:
        pipeline: the problem, the encoder and the oracle.
        make_loss: builds the loss, from the oracle that training may call and a seed for its noise.
        make_optimizer: builds the optimiser, from the weights to train.
        settings: how to train.
        seed: of the order of the samples, and of all noise.

    Attributes:
        stalled_epoch: the first in which every gradient was zero, if there has been one.
    """

    def __init__(
        self,
        pipeline: Pipeline,
        make_loss: Callable[[Oracle, int], nn.Module],
        make_optimizer: Callable[[list[nn.Parameter]], torch.optim.Optimizer],
        settings: TrainerSettings,
        seed: int,
    ) -> None:
        self.pipeline, self.settings, self.seed = pipeline, settings, seed
        # The layer's noise must not replay the stream that drew the initial weights.
        noise_seed = int(np.random.default_rng(seed).integers(2**62))
        # Only training sees the pool. The pipeline decides with the solver, and counts its calls.
        self.cache: CachedOracle | None = None
        if settings.solve_ratio != 1:
            self.cache = CachedOracle(pipeline.oracle, settings.solve_ratio, seed)
        loss = make_loss(self.cache or pipeline.oracle, noise_seed)
        self.criterion = as_criterion(loss, pipeline.problem)
        self.parameters = [*pipeline.encoder.parameters(), *self.criterion.parameters()]
        self.optimizer = make_optimizer(self.parameters)
        self.demonstrations: Demonstrations | None = None
        if isinstance(pipeline.problem, MultiStageProblem):
            self.demonstrations = Demonstrations(pipeline.problem)
        elif settings.dagger_every:
            raise InputError("trainer.dagger_every needs a problem with several stages")
        if settings.neighbours and not getattr(self.criterion, "reads_targets", True):
            raise InputError("trainer.neighbours smooths the targets, and this loss reads none")
        self._smoothed: list[Sample] = []
        self.history: list[Metrics] = []
        self.best_epoch = 0
        self.best_weights: dict[str, Tensor] = {}
        self.seconds = 0.0
        self.stalled_epoch: int | None = None

    def epochs(self, data: Data) -> Iterator[Metrics]:
        """Train, and yield each epoch's metrics. Epoch 0 is the untrained model."""
        settings = self.settings
        if not self.history:
            self.pipeline.fit_features(sample.instance for sample in self._samples(data, 0))
            self._pool_labels(data)
        for epoch in range(len(self.history), settings.last_epoch + 1):
            if self._has_lost_patience():
                return
            metrics: Metrics = {}
            if epoch > 0:
                start = time.perf_counter()
                metrics["loss"] = self._train_epoch(epoch, self._samples(data, epoch))
                self.seconds += time.perf_counter() - start
            scored = splits_to_score(settings, self.history, self.pipeline.oracle.calls, data)
            if scored:
                metrics |= score_model(self.pipeline.without_search(), scored)[1]
            metrics |= {"oracle_calls": self.pipeline.oracle.calls, "train_seconds": self.seconds}
            self.history.append(metrics)
            best = self.history[self.best_epoch]
            is_last_kept = not len(data["val"])
            if is_last_kept or (
                scored and self._selection_key(metrics) <= self._selection_key(best)
            ):
                self.best_epoch = epoch
                self.best_weights = copy.deepcopy(self.pipeline.encoder.state_dict())
            yield metrics

    def keep_best(self, data: Data) -> tuple[pd.DataFrame, Metrics]:
        """Go back to the best epoch's weights. Return their new scores, and all their figures."""
        self.pipeline.encoder.load_state_dict(self.best_weights)
        calls = self.pipeline.oracle.calls
        tuned = self._tune_policy()
        is_train_cut = (self.settings.scored_train or math.inf) < len(data["train"])
        stale = ["train"] if is_train_cut else []
        if self.pipeline.final_search or self.pipeline.oracle.calls > calls:
            stale = ["train", "val"]
        scores, metrics = score_model(
            self.pipeline, {name: data[name] for name in (*stale, "test")}
        )
        further = further_test_gaps(self.pipeline, data)
        return scores, self.kept_metrics() | metrics | further | tuned

    def _tune_policy(self) -> Metrics:
        """Its solves and its time count as training's."""
        pipeline, start = self.pipeline, time.perf_counter()
        figures = dict(pipeline.problem.tune_policy(pipeline.encoder.eval(), pipeline.device))
        if figures:
            pipeline.oracle.calls += int(figures.pop("oracle_calls", 0))
            self.seconds += time.perf_counter() - start
        return {name: float(value) for name, value in figures.items()}

    @property
    def deciding_gap(self) -> str:
        """The metric by which an epoch is kept. A resumed run stays with its own.

        With no validation data it is the training gap, which is only shown.
        """
        return deciding_gap(self.history[0], "val" if "val_gap_pct" in self.history[0] else "train")

    @property
    def best_gap(self) -> float:
        """The `deciding_gap` of the epoch that would be kept, or NaN if that was not scored."""
        return self.history[self.best_epoch].get(self.deciding_gap, math.nan)

    def _has_lost_patience(self) -> bool:
        """From the history alone, so that a resumed run stops where it would have."""
        if self.settings.patience is None or not self.history:
            return False
        key = self.deciding_gap
        gaps = [comparable(metrics[key]) for metrics in self.history if key in metrics]
        return len(gaps) - 1 - gaps.index(min(gaps)) >= self.settings.patience

    def _selection_key(self, metrics: Metrics) -> tuple[float, float]:
        """Lower is better. The train gap breaks ties, which are common with few instances."""
        keys = self.deciding_gap, deciding_gap(self.history[0], "train")
        return comparable(metrics[keys[0]]), comparable(metrics[keys[1]])

    def kept_metrics(self) -> Metrics:
        """What is known of the best epoch with no further solve, and the run's totals."""
        metrics = dict(self.history[self.best_epoch])
        metrics.pop("loss", None)
        return metrics | {
            "best_epoch": self.best_epoch,
            "oracle_calls": self.pipeline.oracle.calls,
            "evaluation_oracle_calls": self.pipeline.oracle.evaluation_calls,
            "train_seconds": self.seconds,
        }

    def _pool_labels(self, data: Data) -> None:
        """Start the pool from the labels, unless this run is to learn without them."""
        # A loss that takes whole samples does not say what it reads, so it may read all.
        if self.cache is not None and getattr(self.criterion, "reads_targets", True):
            for sample in self._samples(data, 0):
                if sample.y_true is not None:
                    self.cache.add([sample.y_true], [sample.instance])

    def _samples(self, data: Data, epoch: int) -> Sequence[Sample]:
        """What an epoch learns from, after a round of DAgger if one is due."""
        if self.settings.neighbours:
            self._smoothed = self._smoothed or self._with_knn_targets(data["train"])
            return self._smoothed
        if self.demonstrations is None:
            return data["train"]
        every = self.settings.dagger_every
        if every and epoch > 1 and (epoch - 1) % every == 0:
            self.demonstrations.collect(self.pipeline, data["train"], self.settings.dagger_episodes)
        return self.demonstrations.samples(data["train"])

    def _with_knn_targets(self, samples: Sequence[Sample]) -> list[Sample]:
        """Their solves count as training's, but not again when a run is resumed."""
        oracle = self.pipeline.oracle
        before = oracle.evaluation_calls
        # Answers in this context do not depend on earlier ones, so a resumed run gets the same.
        with oracle.evaluating():
            smoothed = with_knn_targets(self.pipeline, samples, self.settings.neighbours)
        oracle.calls += 0 if self.history else oracle.evaluation_calls - before
        oracle.evaluation_calls = before
        return smoothed

    def _train_epoch(self, epoch: int, samples: Sequence[Sample]) -> float:
        settings = self.settings
        rng = np.random.default_rng([self.seed, epoch])
        steps: list[list[int]] = []
        while len(steps) < settings.min_steps:
            steps += batches(self._shuffled(len(samples), rng), settings.batch_size)
        augment = self.pipeline.problem.augment
        self.pipeline.encoder.train()
        # A checkpoint holds the warm starts, but not what else a solver may remember.
        starts = (oracle := self.pipeline.oracle).warm_starts()
        oracle.restart()
        oracle.restore_warm_starts(starts)
        total, moved = 0.0, False
        for number, indices in enumerate(steps):
            done = (epoch - 1 + number / len(steps)) / settings.epochs
            decay = (1 + math.cos(math.pi * done)) / 2 if settings.schedule == "cosine" else 1
            self.optimizer.param_groups[0]["lr"] = settings.lr * decay
            loss, norm = self._step([augment(samples[index], rng) for index in indices])
            total += loss * len(indices)
            moved |= norm > 0
        if not moved and self.stalled_epoch is None:
            self.stalled_epoch = epoch
        return total / sum(map(len, steps))

    def _shuffled(self, count: int, rng: np.random.Generator) -> list[int]:
        if self.settings.shuffle == "numpy":
            return rng.permutation(count).tolist()
        return next(iter(DataLoader(cast(Any, range(count)), count, shuffle=True))).tolist()

    def _step(self, samples: Sequence[Sample]) -> tuple[float, float]:
        """Return the loss and the gradient's norm before it. L-BFGS asks for them often."""
        found: list[tuple[Tensor, Tensor]] = []

        def closure() -> Any:
            found.append(self._loss_and_gradient(samples))
            return found[-1][0]

        self.optimizer.step(closure)
        return found[0][0].item(), found[0][1].item()

    def _loss_and_gradient(self, samples: Sequence[Sample]) -> tuple[Tensor, Tensor]:
        device, settings = self.pipeline.device, self.settings
        with torch.autocast(device.type, torch.bfloat16, enabled=settings.uses_bfloat16(device)):
            theta = self.pipeline.encode([sample.instance for sample in samples])
        loss = self.criterion(theta, samples)
        self.optimizer.zero_grad()
        loss.backward()
        norm = torch.nn.utils.clip_grad_norm_(self.parameters, settings.clip_norm or math.inf)
        if not (loss.isfinite() and norm.isfinite()):
            raise Diverged(
                f"training diverged in epoch {len(self.history)}: the loss or its gradient is "
                f"not finite. Lower trainer.lr, which is {settings.lr}"
            )
        return loss.detach(), norm
