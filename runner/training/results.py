"""What a run stores in MLflow: its curves, then the kept model, its figures and its pictures."""

import json
import time
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

import torch

from inferopt.learning.callbacks import Callback
from inferopt.learning.fitting import Training
from inferopt.learning.model import DecisionModel
from inferopt.learning.scoring.metrics import Metrics
from inferopt.learning.scoring.report import Report
from inferopt.learning.scoring.report_text import as_description
from inferopt.learning.scoring.verdict import as_metrics, best_baseline
from inferopt.problems import InputError
from inferopt.problems.modelling.gaps import deciding_gap
from inferopt.problems.support.progress import stderr
from inferopt.runner.runs import lookup, store
from inferopt.runner.runs.ml_model import write_ml_model
from inferopt.runner.runs.tracking import Pruned, Tracker, has_config
from inferopt.runner.training.pictures import draw_decisions, plot_gaps

if TYPE_CHECKING:
    from mlflow import MlflowClient
    from mlflow.entities import Run

BASELINE_METRICS = ("val_gap_pct", "test_gap_pct", "val_total_gap_pct", "test_total_gap_pct")
REPORT_ARTIFACT = "report.json"


class Tracking(Callback):
    """Logs a training to an open run."""

    def __init__(self, tracker: Tracker, run: "Run") -> None:
        self._tracker, self._run = tracker, run
        self._started_at, self._has_model = 0.0, False

    def on_start(self, model: DecisionModel) -> None:
        tracker, training = self._tracker, model.training_
        # The process that opened the run may have been killed.
        if not has_config(self._run, training.recipe.config):
            tracker.log_config(training.recipe.config)
        tracker.start(self._run, tags := _tags(training))
        tracker.log_data(self._run, tags["data"], tags["data.description"])
        self._started_at = time.perf_counter()
        for epoch, metrics in enumerate(training.trainer.history):
            tracker.log_metrics(metrics, epoch)

    def on_epoch(self, model: DecisionModel, epoch: int, metrics: Metrics) -> None:
        self._tracker.log_metrics(metrics, epoch)

    def on_trained(self, model: DecisionModel) -> None:
        """The model goes first, as tests and baselines run a user's code, which may fail."""
        self._tracker.tag_later("epoch_seconds", f"{time.perf_counter() - self._started_at:.3f}")
        with self._tracker.artifacts() as folder:
            model.stored_.write(folder / store.MODEL_ARTIFACT)
        self._has_model = True

    def on_end(self, model: DecisionModel) -> None:
        # MLflow's tables show a metric's last step, so the kept model goes after the last epoch.
        self._log_report(model.report_, step=len(model.training_.trainer.history))
        with self._tracker.artifacts() as folder:
            model.stored_.write_description(folder / store.MODEL_ARTIFACT)
            write_ml_model(model, folder / store.MODEL_ARTIFACT)
            report = json.dumps(model.report_.as_json(), indent=2)
            (folder / REPORT_ARTIFACT).write_text(report, encoding="utf-8")
            try:
                _draw(model.training_, model.report_, folder)
            except Exception as error:
                stderr.print(f"Warning: a picture could not be drawn: {error!r}", style="yellow")

    def on_failure(self, model: DecisionModel, error: BaseException) -> None:
        tracker = self._tracker
        if isinstance(error, Pruned):
            tracker.client.set_tag(tracker.run_id, store.PRUNED_TAG, "true")
        if self._has_model and isinstance(error, Exception):
            stderr.print(
                f"The trained model is safe: inferopt export {tracker.run_id[:8]} my_model"
            )
        with suppress(Exception):  # the store may be what failed, which must not hide the error
            tracker.flush()

    def _log_report(self, report: Report, step: int) -> None:
        tracker = self._tracker
        tracker.log_metrics(report.metrics, step)
        for rule, figures in report.baselines.items():
            keys = (*BASELINE_METRICS, deciding_gap(figures, "val"), deciding_gap(figures, "test"))
            gaps = {f"baseline/{rule}/{key}": figures[key] for key in keys if key in figures}
            tracker.log_metrics(gaps, step)
        if (verdict := report.verdict) is not None:
            tracker.log_metrics(as_metrics(verdict), step)
            tracker.set_tags(
                {"verdict": verdict["outcome"], "verdict.baseline": verdict["baseline"]}
            )
        tracker.tag_later(store.METHOD_TAG, report.method)
        tracker.describe(as_description(report))
        store.patiently(tracker.flush)


def stored_report(client: "MlflowClient", run_id: str) -> Report:
    if (text := lookup.read_artifact(client, run_id, REPORT_ARTIFACT)) is None:
        raise InputError(f"run {run_id} is finished, but its {REPORT_ARTIFACT} is missing")
    return Report(**json.loads(text))


def _tags(training: Training) -> dict[str, str]:
    source, device = training.problem.source(), training.trainer.pipeline.device
    return {
        "data": source.kind,
        "data.description": source.description,
        "gap_reference": source.reference,
        **{f"data.n_{split}": str(len(samples)) for split, samples in training.data.items()},
        "device": str(device),
        "precision": "bfloat16" if training.trainer.settings.uses_bfloat16(device) else "float32",
        "threads": str(torch.get_num_threads()),
    }


def _draw(training: Training, report: Report, folder: Path) -> None:
    """A trial of a search or a study draws nothing."""
    trainer, assessment = training.trainer, training.assessment
    if assessment.baselines and assessment.shared is None:
        best = best_baseline(report.baselines, "val")
        rival = {best: report.baselines[best]} if best else {}
        curves = plot_gaps(trainer.history, trainer.best_epoch, report.data, rival, report.metrics)
        curves.savefig(folder / "gap_vs_oracle_calls.png", dpi=120)
    if assessment.tests:
        draw_decisions(trainer.pipeline, training.data, folder)
