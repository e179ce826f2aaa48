"""`backtest` as a command: it goes on where it was stopped, and ends as a run in MLflow."""

import hashlib
import json
import shutil
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from filelock import FileLock

from inferopt.configs.files import Config
from inferopt.learning.backtests.replay import replay
from inferopt.learning.backtests.result import Backtest
from inferopt.learning.options.catalog import allow_imports_from
from inferopt.learning.options.recipe import Recipe
from inferopt.learning.storage.model_folder import versions
from inferopt.problems import InputError
from inferopt.problems.support.atomic import replacing
from inferopt.runner.configuration.config import resolve
from inferopt.runner.runs import store
from inferopt.runner.runs.data_files import version_tags
from inferopt.runner.runs.tracking import Tracker, open_run, set_status_on_exit


def run_backtest(
    overrides: Sequence[str],
    start: str | None,
    refit_every: int,
    out: Path | None,
    config_dir: Path | None,
    command: str,
) -> tuple[Backtest, str]:
    """Return it with the id of its run. Until it has ended, each refit's result is kept on disk."""
    if out is not None and any(path.is_file() for path in (out, *out.parents)):
        raise InputError(f"--out {out} must be a folder, but a file is in its way")
    config = resolve(overrides, config_dir)
    allow_imports_from(config.get("config_dir"))
    store.connect()  # which stops now, and not after all the work, if there is no way to it
    facts = json.dumps([config, version_tags(config), versions(), start, refit_every])
    folder = store.state_folder() / "backtests" / hashlib.sha256(facts.encode()).hexdigest()[:24]
    folder.parent.mkdir(parents=True, exist_ok=True)
    with FileLock(folder.with_suffix(".lock")):
        backtest = replay(Recipe.of(config), start, refit_every, partial(_remembered, folder))
        if out is not None:
            backtest.save(out)
        run_id = _log(backtest, config, command)
        shutil.rmtree(folder)
    return backtest, run_id


def _remembered(folder: Path, name: str, step: Callable[[], dict[str, Any]]) -> dict[str, Any]:
    if not (file := folder / f"{name}.json").exists():
        text = json.dumps(step())
        with replacing(file) as temporary:
            temporary.write_text(text, encoding="utf-8")
    return json.loads(file.read_bytes())


def _log(backtest: Backtest, config: Config, command: str) -> str:
    summary, client = backtest.summary, store.connect()
    tags = store.tags_of_kind("backtest") | {store.COMMAND_TAG: command}
    tags[store.METHOD_TAG] = backtest.method
    run_id = open_run(config, f"backtest from {summary['first']}", tags=tags)
    with set_status_on_exit(client, run_id, "FINISHED"):
        tracker = Tracker(client, run_id)
        tracker.log_metrics({f"total/{name}": sum_ for name, sum_ in summary["totals"].items()}, 0)
        tracker.log_metrics({key: summary[key] for key in ("test_regret", "test_total_gap_pct")}, 0)
        for step, saved in enumerate(backtest.savings.cumsum(), start=1):
            tracker.log_metrics({"saving": saved}, step)
        tracker.describe(replace(backtest.table(), lead=backtest.headline()).as_markdown())
        tracker.flush()
        with tracker.artifacts() as folder:
            backtest.save(folder)
    return run_id
