"""What the trials of one search share: their problem, and the scores of its baselines."""

import json
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, ClassVar

from filelock import FileLock

from inferopt.configs.files import Config
from inferopt.layers.oracles.fingerprint import fingerprint
from inferopt.problems import Problem
from inferopt.problems.support.atomic import replacing
from inferopt.runner.runs import store
from inferopt.runner.runs.data_files import CODE_TAG, FINGERPRINT_TAG


@dataclass(frozen=True)
class Trial:
    """Trials are equal if they belong to one `search`, and have the same data and kind of model."""

    search: str
    data: str
    model: str
    # One is enough for a process, which as a rule serves one search on one data set.
    _last_problem: ClassVar[dict["Trial", Problem]] = {}

    @classmethod
    def of(cls, tags: Mapping[str, str], config: Config) -> "Trial":
        """Build a trial's key from a child run's tags."""
        data = fingerprint([config["problem"], tags.get(FINGERPRINT_TAG), tags.get(CODE_TAG)])
        return cls(tags[store.PARENT_TAG], data, config["model"]["_target_"])

    @property
    def problem(self) -> Problem | None:
        """As an equal trial in this process has left it, with its files read."""
        return self._last_problem.get(self)

    def leave(self, problem: Problem) -> None:
        """For the next equal trial, if the problem allows it."""
        self._last_problem.clear()
        if problem.is_reusable:
            self._last_problem[self] = problem

    def baseline_scores(self, score: Callable[[], Any]) -> Any:
        """`score()`, as JSON holds it. Of all the workers, only the first calls it."""
        file = store.state_folder() / "baselines" / self.search / f"{self.data}.json"
        file.parent.mkdir(parents=True, exist_ok=True)
        with FileLock(file.with_suffix(".lock")):
            with suppress(OSError, ValueError):
                return json.loads(file.read_bytes())
            # The problem will hold its tuned baselines, which later trials need not store again.
            self._last_problem.clear()
            scores = score()
            with replacing(file) as temporary:
                temporary.write_text(json.dumps(scores), encoding="utf-8")
            return scores
