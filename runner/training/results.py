"""What a run stores once it has trained: the kept model, its figures and its pictures."""

import json
from dataclasses import replace
from pathlib import Path
from textwrap import fill
from typing import TYPE_CHECKING

import pandas as pd

from inferopt.learning.data import Data, describe_data
from inferopt.learning.metrics import Metrics
from inferopt.learning.pipeline import MODEL, Pipeline
from inferopt.learning.report import Report, incidents_in, score_baselines
from inferopt.learning.trainer import Trainer
from inferopt.learning.verdict import as_metrics, best_baseline, deciding_method, judge
from inferopt.problems import InputError, MultiStageProblem, Problem
from inferopt.problems.modelling.gaps import deciding_gap
from inferopt.problems.support.progress import Display, stderr
from inferopt.runner.configuration.config import Config
from inferopt.runner.models.model_folder import BEST_BASELINE, StoredModel
from inferopt.runner.models.report_text import as_description
from inferopt.runner.models.seen import SEEN, Seen
from inferopt.runner.plotting.tradeoff import plot_tradeoff
from inferopt.runner.runs import lookup, store
from inferopt.runner.runs.tracking import Tracker, versions
from inferopt.runner.training.pictures import plot_gaps
from inferopt.runner.training.trials import Trial

if TYPE_CHECKING:
    from mlflow import MlflowClient

PICTURES = 3
BASELINE_METRICS = ("val_gap_pct", "test_gap_pct", "val_total_gap_pct", "test_total_gap_pct")
REPORT_ARTIFACT = "report.json"
#: The method that `predict` takes.
METHOD_TAG = "method"


def store_results(
    config: Config,
    trainer: Trainer,
    data: Data,
    tracker: Tracker,
    pictures: bool,
    is_bare: bool = False,
    trial: Trial | None = None,
    method: str | None = None,
) -> Report:
    """The model goes first, as tests, baselines and pictures run a user's code, which may fail.

    A `trial` of a search takes the baselines' scores from the first one, and draws nothing.
    `method` is the one to decide with, if an earlier run has chosen it.
    """
    pipeline = trainer.pipeline
    source = describe_data(pipeline.problem, data)
    learned = trainer.best_weights, pipeline.problem.state()
    facts = source | {SEEN: Seen.of(pipeline.problem, data).to_json()}
    model = StoredModel(tracker.run_id, config, trainer.kept_metrics(), facts, versions(), *learned)
    with tracker.artifacts() as folder:
        model.write(folder / store.MODEL_ARTIFACT)
    if Display.progress and isinstance(pipeline.problem, MultiStageProblem):
        stderr.print(
            "The weights are stored. Playing whole episodes, to tune and test each policy."
        )
    try:
        scores, metrics = trainer.keep_best({**data, "train": []} if is_bare else data)
        baselines: dict[str, Metrics] = {}
        if trial and not is_bare:
            baselines, _ = trial.baseline_scores(lambda: _baseline_figures(pipeline.problem, data))
        elif not is_bare:
            of_baselines, baselines = score_baselines(pipeline.problem, data)
            scores = pd.concat([scores, of_baselines])
        best = best_baseline(baselines, "val")
        method = method or deciding_method(pipeline.problem, metrics, baselines)
        if trial and method != MODEL:  # fitted here too, so that this model holds it
            pipeline.problem.apply_baseline(pipeline.problem.baselines()[method], data["val"][0])
    except Exception:
        stderr.print(f"The trained model is safe: inferopt export {tracker.run_id[:8]} my_model")
        raise
    verdict = judge(pipeline.problem, scores, trainer.best_epoch)
    # MLflow's tables show a metric's last step, so the kept model goes after the last epoch.
    last_step = len(trainer.history)
    tracker.log_metrics(metrics, last_step)
    for rule, figures in baselines.items():
        keys = (*BASELINE_METRICS, deciding_gap(figures, "val"), deciding_gap(figures, "test"))
        gaps = {key: figures[key] for key in keys if key in figures}
        tracker.log_metrics({f"baseline/{rule}/{k}": v for k, v in gaps.items()}, last_step)
    if verdict is not None:
        tracker.log_metrics(as_metrics(verdict), last_step)
        tracker.set_tags({"verdict": verdict["outcome"], "verdict.baseline": verdict["baseline"]})
    tracker.tag_later(METHOD_TAG, method)
    report = Report(
        tracker.run_id,
        metrics,
        baselines,
        source | incidents_in(scores),
        config["choices"],
        verdict,
        method,
    )
    tracker.describe(as_description(report))
    store.patiently(tracker.flush)
    # Baselines that were tuned just now are part of the problem's state.
    model = replace(model, metrics=metrics, problem_state=pipeline.problem.state())
    model = replace(model, data=facts | {BEST_BASELINE: best}, method=method)
    with tracker.artifacts() as folder:
        model.write_description(folder / store.MODEL_ARTIFACT)
        (folder / REPORT_ARTIFACT).write_text(json.dumps(vars(report), indent=2), encoding="utf-8")
        try:
            if not is_bare and not trial:
                rival = {best: baselines[best]} if best else {}
                curves = plot_gaps(trainer.history, trainer.best_epoch, source, rival, metrics)
                curves.savefig(folder / "gap_vs_oracle_calls.png", dpi=120)
            if pictures:
                _draw(pipeline, data, folder)
        except Exception as error:
            stderr.print(f"Warning: a picture could not be drawn: {error!r}", style="yellow")
    return report


def _baseline_figures(problem: Problem, data: Data) -> tuple[dict[str, Metrics], str | None]:
    """As a search stores them: each baseline's, and the name of the best in validation."""
    _, baselines = score_baselines(problem, data)
    return baselines, best_baseline(baselines, "val")


def stored_report(client: "MlflowClient", run_id: str) -> Report:
    if (text := lookup.read_artifact(client, run_id, REPORT_ARTIFACT)) is None:
        raise InputError(f"run {run_id} is finished, but its {REPORT_ARTIFACT} is missing")
    return Report(**json.loads(text))


def _draws_series(problem: Problem) -> bool:
    return type(problem).plot_series is not Problem.plot_series


def _draw(pipeline: Pipeline, data: Data, folder: Path) -> None:
    split = next(split for split in ("test", "val", "train") if len(data[split]))
    if pipeline.problem.timed_rules():
        plot_tradeoff({"This model": pipeline}, data[split]).savefig(folder / "gap_vs_time.png")
    if _draws_series(pipeline.problem):
        instances = [sample.instance for sample in data[split]]
        decisions = [found.decision for found in pipeline.predict(instances)]
        if (series := pipeline.problem.plot_series(instances, decisions)) is not None:
            series.savefig(folder / f"{split}_decisions.png", dpi=100)
        return
    has_stages = isinstance(pipeline.problem, MultiStageProblem)
    what = "episode" if has_stages else "instance"
    for index in range(min(1 if has_stages else PICTURES, len(data[split]))):
        sample = data[split][index]
        [found] = pipeline.problem.apply_policy(pipeline, [sample], "")
        try:
            figure = pipeline.problem.plot(sample.instance, found.decision, found.theta, sample)
        except InputError:  # too large to draw, which is no reason to fail the run
            continue
        if figure is not None:
            title = f"{what.capitalize()} {index} of the {split} split. Data: "
            title += pipeline.problem.source().description
            width = int(11 * figure.get_figwidth())
            figure.suptitle(fill(title, width), fontsize="medium", parse_math=False)
            figure.savefig(folder / f"{split}_{what}_{index}.png", dpi=100)
