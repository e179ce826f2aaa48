"""A study's numbers, read back from its MLflow runs."""

import json
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from inferopt.learning.scoring.intervals import TIE_PCT
from inferopt.problems import InputError
from inferopt.problems.modelling.gaps import gap_pct
from inferopt.runner.reproduce.runs import Runs
from inferopt.runner.reproduce.scoring import ARTIFACT
from inferopt.runner.reproduce.study import Spec
from inferopt.runner.runs import lookup

if TYPE_CHECKING:
    from mlflow import MlflowClient


class Findings:
    """A *quantity* is a spec that names a `set`, and what it is `of`: by default the gap.

    That may also be `optimal`, `cost`, `ms`, or one of the problem's measures. Gaps are to the
    set's own reference, or else `to` the best of some methods on each instance.
    """

    def __init__(self, client: "MlflowClient", runs: Runs) -> None:
        self.client, self.study, self.trained = client, runs.study, runs.trained
        self._sets = {name: list(map(self._read, ids)) for name, ids in runs.scored.items()}

    def values(self, quantity: Spec, method: str) -> np.ndarray | None:
        """One row for each seed and one column for each instance, if the method was scored."""
        parts = self._parts(quantity)
        if method in self.study.quoted:
            return self._quoted(quantity, self.study.quoted[method])
        if method not in parts[0]["methods"]:
            return None

        def joined(name: str, key: str) -> np.ndarray:
            return _in_order([[seed[key] for seed in part["methods"][name]] for part in parts])

        kind = quantity.get("of", "gap")
        if kind in ("ms", "max_ms") and kind not in parts[0]["methods"][method][0]:
            return None  # the set times only its models
        if kind not in ("gap", "optimal"):
            return joined(method, kind)
        references = self.references(quantity)
        if "to" in quantity:
            references = np.vstack([joined(name, "cost") for name in quantity["to"]]).min(0)
        gaps = np.vectorize(gap_pct)(joined(method, "cost"), references)
        return gaps if kind == "gap" else 100.0 * (gaps <= TIE_PCT)

    def references(self, quantity: Spec) -> np.ndarray:
        """The cost that each instance's gap is to."""
        parts = self._parts(quantity)
        return _in_order([[part["references"]] for part in parts])[0]

    def names(self, quantity: Spec) -> list[str]:
        """Of the set's instances, in their order. Those that have no name are numbered from 1."""
        parts = self._parts(quantity)
        names = [[part.get("names") or [""] * len(part["references"])] for part in parts]
        return [name or str(k) for k, name in enumerate(_in_order(names, object)[0], start=1)]

    def final_metric(self, model: str, key: str) -> list[float]:
        return [
            self.client.get_run(run_id).data.metrics[key] for run_id in self.trained.get(model, [])
        ]

    def data(self, quantity: Spec) -> str:
        return self._sets[quantity["set"]][0]["source"]["description"]

    def split(self, quantity: Spec) -> str:
        split = self.study.sets[quantity["set"]].get("split", "test")
        return f"{split} set of {self.identify(quantity)['count']:,}"

    def identify(self, quantity: Spec) -> dict[str, Any]:
        """The kind of a set's data, and its number of instances."""
        parts = self._sets[quantity["set"]]
        return {
            "kind": parts[0]["source"].get("kind"),
            "count": sum(len(p["references"]) for p in parts),
        }

    @property
    def is_generated(self) -> bool:
        if list(self.study.cases) == ["example"]:
            return True
        return any(self.identify({"set": name})["kind"] == "generated" for name in self._sets)

    def reference(self, quantity: Spec) -> str:
        """What the gaps are to, or nothing for a quantity that is no gap."""
        if "to" in quantity:
            several = "the best solution of " if len(quantity["to"]) > 1 else "the solution of "
            return several + ", ".join(quantity["to"])
        if quantity.get("of", "gap") in ("gap", "optimal"):
            return self._sets[quantity["set"]][0]["source"]["reference"]
        return quantity.get("reference", "")

    def _parts(self, quantity: Spec) -> list[dict[str, Any]]:
        """Those of the set's parts that have instances."""
        return [part for part in self._sets[quantity["set"]] if part["references"]]

    def _quoted(self, quantity: Spec, quoted: Spec) -> np.ndarray | None:
        """Someone else's costs, if these are the instances that they are about."""
        is_about_these = self.identify(quantity) == quoted["only_on"]
        return (
            np.array([quoted["costs"]]) if is_about_these and quantity.get("of") == "cost" else None
        )

    def _read(self, run_id: str) -> dict[str, Any]:
        if (text := lookup.read_artifact(self.client, run_id, ARTIFACT)) is None:
            raise InputError(f"run {run_id} has lost its {ARTIFACT}. Delete it, and try again")
        return json.loads(text)


def _in_order(parts: Sequence[Sequence[Sequence[Any]]], dtype: type = float) -> np.ndarray:
    """Each of n parts has rows with every n-th instance. Return the rows with all instances."""
    rows: np.ndarray = np.empty((len(parts[0]), sum(len(part[0]) for part in parts)), dtype)
    for number, part in enumerate(parts):
        rows[:, number :: len(parts)] = part
    return rows
