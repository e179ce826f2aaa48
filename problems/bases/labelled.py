"""Problems whose instances come with no answer, so that a classical method labels them."""

import hashlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, overload

import numpy as np
import torch

from inferopt.layers.support.arguments import require_one_of
from inferopt.problems.bases.labelled_data import LabelledData
from inferopt.problems.contract import DataSource, Problem, Sample, Solution
from inferopt.problems.support.arguments import SPLITS
from inferopt.problems.support.cache import Arrays, cached_arrays
from inferopt.problems.support.deadline import Deadline
from inferopt.problems.support.errors import unknown
from inferopt.problems.support.names import describe_splits
from inferopt.problems.support.progress import map_with_progress

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class MethodBaseline:
    """One of the problem's methods, with no time limit, as a rule from instances to decisions."""

    name: str
    method: Callable[[Any, float], Solution]

    def __call__(self, instance: Any) -> Any:
        return self.method(instance, np.inf).decision


@dataclass(frozen=True)
class Label(Solution):
    """A cached solution. If its `method` ended before the time limit, it is `finished`."""

    method: str = ""
    finished: bool = False


class LabelledProblem(Problem):
    """Instances are dataclasses of raw data, which cache what they derive from it."""

    same_size, repeats_by_chance, gets_regressions = False, False, False
    #: The cache's subfolder.
    name: ClassVar[str]
    #: Part of the cache key: raise it with any change to what the methods return.
    labels_version: ClassVar[int] = 1
    #: A split whose features would take more than this derives them anew at each use.
    kept_bytes: ClassVar[int] = 400_000_000

    def __init__(self, data: LabelledData) -> None:
        self.data = data
        if data.labels not in ("auto", *self.methods()):
            raise unknown("problem.data.labels", data.labels, ["auto", *self.methods()])
        self._labelled: dict[str, list[tuple[str, bool]]] = {}

    def generate(self, split: str, index: int) -> Any:
        """Draw one instance, which must be the same however many are drawn.

        Args:
            split: "train", "val" or "test".
            index: its place in the split.
        """
        raise NotImplementedError

    def describe_generated(self) -> str:
        """Describe the generated data in a few words, for reports."""
        raise NotImplementedError

    def target(self, decision: Any, instance: Any) -> np.ndarray:
        """Return the oracle solution that stands for a decision: the inverse of `decode`.

        Args:
            decision: what a method found.
            instance: from `generate` or from a file.
        """
        raise NotImplementedError

    def derived_bytes(self, instance: Any) -> int:
        """Estimate the memory that an instance keeps once it has been used.

        Args:
            instance: from `generate` or from a file.
        """
        raise NotImplementedError

    def automatic_labels(self, instance: Any) -> str:
        """Name the method that `problem.data.labels=auto` stands for; by default, the first.

        Args:
            instance: from `generate` or from a file.
        """
        return next(iter(self.methods()))

    def plot_decisions(self, instance: Any, decisions: dict[str, Any]) -> "Figure":
        """Draw one panel for each decision.

        Args:
            instance: from `generate` or from a file.
            decisions: by the title of their panel.
        """
        raise NotImplementedError

    def label_method(self, instance: Any) -> str:
        """Name the method that labels an instance.

        Args:
            instance: from `generate` or from a file.
        """
        return self.automatic_labels(instance) if self.data.labels == "auto" else self.data.labels

    def read_instance(self, path: Path) -> Any:
        """Read one file of `problem.data.path`.

        Args:
            path: a table that holds one instance.
        """
        return self.read(path, to_solve=True)[0]

    def load(self, split: str) -> Sequence[Sample]:
        count = self.data.count(split)
        if self.data.path is None or count == 0:
            instances = [self.generate(split, index) for index in range(count)]
        else:
            instances = [self.read_instance(file) for file in self.data.files(split)]
        labels = map_with_progress(f"Labelling {split} instances", self._label, instances)
        self._labelled[split] = [
            (self.label_method(instance), label.optimal)
            for instance, label in zip(instances, labels, strict=True)
        ]
        samples = _Samples(self, instances, labels)
        is_large = sum(map(self.derived_bytes, instances)) > self.kept_bytes
        return samples if is_large else list(samples)

    def source(self) -> DataSource:
        reference = self.describe_reference(list(chain(*self._labelled.values())))
        if self.data.path is None:
            return DataSource("generated", self.describe_generated(), reference)
        return DataSource("files", f"instances from {self.data.path}", reference)

    def describe_files(self) -> Sequence[str]:
        if self.data.path is None:
            return ()
        files = {split: self.data.files(split) for split in SPLITS if self.data.count(split)}
        first = next(iter(files.values()))[0]
        names = {split: [file.name for file in each] for split, each in files.items()}
        return [*self.describe_table(first), describe_splits("by folder", names)]

    def describe_table(self, path: Path) -> Sequence[str]:
        """Say what the columns of one file are taken to mean, and in which units.

        Args:
            path: the first table of `problem.data.path`.
        """
        return ()

    def identify(self, instance: Any) -> Sequence[Any]:
        """By its arrays, so that other names or prices do not make it a new one."""
        values = [getattr(instance, field.name) for field in fields(instance)]
        return [[value for value in values if isinstance(value, np.ndarray)] or instance]

    def describe_reference(self, labels: list[tuple[str, bool]]) -> str:
        """Say what gaps are measured against.

        Args:
            labels: each label's method, and whether it is proven optimal.
        """
        unproven = [method for method, optimal in labels if not optimal]
        if not unproven:
            return "the optimum"
        others = f"the solutions of {' and '.join(sorted(set(unproven)))}"
        if len(unproven) == len(labels):
            return others
        return f"the optimum, or to {others} on {len(unproven)} of {len(labels)} instances"

    def plot(
        self, instance: Any, decision: Any, theta: np.ndarray | None, sample: Sample | None
    ) -> "Figure":
        decisions = {"Solution" if theta is None else "Model": decision}
        if sample is not None and sample.label is not None:
            name = "Optimum" if sample.label.optimal else self.label_method(instance)
            decisions[name] = sample.label.decision
        return self.plot_decisions(instance, decisions)

    def unlimited(self, *names: str) -> dict[str, Callable[[Any], Any]]:
        """Turn methods into baselines. With no time limit, reports do not depend on speed.

        Args:
            names: keys of `methods()`.
        """
        return {name: MethodBaseline(name, self.methods()[name]) for name in names}

    def apply_baseline(self, rule: Callable[[Any], Any], sample: Sample) -> Any:
        """A method that labelled the sample, and was not cut short, is not run again."""
        label = sample.label
        name = rule.name if isinstance(rule, MethodBaseline) else None
        if isinstance(label, Label) and label.finished and label.method == name:
            return label.decision
        return rule(sample.instance)

    def sample(self, instance: Any, label: Solution) -> Sample:
        """Join an instance and its label into a sample.

        Args:
            instance: from `generate` or from a file.
            label: what the labelling method found.
        """
        return Sample(instance, label.cost, self.target(label.decision, instance), label=label)

    def _label(self, instance: Any) -> Solution:
        return self.cached(self.label_method(instance), instance)

    def uncached(self, instance: Any) -> Any:
        return replace(instance)

    def cached(self, method: str, instance: Any) -> Solution:
        """Return a method's solution, which is found once and then kept on disk.

        Args:
            method: a key of `methods()`.
            instance: from `generate` or from a file.
        """
        seconds = float(self.data.label_seconds)

        def build() -> Arrays:
            deadline = Deadline(seconds)
            found = self.methods()[method](replace(instance), seconds)
            bound = np.nan if found.bound is None else found.bound
            return vars(found) | {"bound": bound, "finished": not deadline.passed}

        key = {"method": method, "seconds": seconds, "version": self.labels_version}
        stored = cached_arrays(self.name, key | fingerprint(instance), build)
        bound = None if np.isnan(stored["bound"]) else float(stored["bound"])
        facts = bool(stored["optimal"]), method, bool(stored.get("finished", False))
        return Label(stored["decision"], float(stored["cost"]), bound, *facts)


class FeatureSetProblem(LabelledProblem):
    """Has several sets of features, which each instance keeps in its `features` dict."""

    #: By name, the function of an instance and the number of features that it gives.
    feature_sets: ClassVar[Mapping[str, tuple[Callable[[Any], np.ndarray], int]]]

    def __init__(self, data: LabelledData, features: str) -> None:
        self.feature_set = require_one_of("features", features, tuple(self.feature_sets))
        super().__init__(data)

    def feature_count(self) -> int:
        return self.feature_sets[self.feature_set][1]

    def features(self, instance: Any) -> torch.Tensor:
        if self.feature_set not in instance.features:
            instance.features[self.feature_set] = self.feature_sets[self.feature_set][0](instance)
        return torch.from_numpy(instance.features[self.feature_set])


class _Samples(Sequence[Sample]):
    """Hands out copies of the instances, so that what they derive is freed after use."""

    def __init__(self, problem: LabelledProblem, instances: list[Any], labels: list[Solution]):
        self.problem, self.instances, self.labels = problem, instances, labels

    def __len__(self) -> int:
        return len(self.instances)

    @overload
    def __getitem__(self, index: int) -> Sample: ...
    @overload
    def __getitem__(self, index: slice) -> list[Sample]: ...
    def __getitem__(self, index: int | slice) -> Sample | list[Sample]:
        if isinstance(index, slice):
            return [self[one] for one in range(len(self))[index]]
        return self.problem.sample(replace(self.instances[index]), self.labels[index])


def fingerprint(instance: Any) -> dict[str, str]:
    """Labels are keyed by the instance's content, so an edited file is labelled again."""
    digest = hashlib.sha256()
    for field in fields(instance):
        value = getattr(instance, field.name)
        is_array = isinstance(value, np.ndarray)
        digest.update(repr((value.shape, value.dtype) if is_array else value).encode())
        digest.update(value.tobytes() if is_array else b"")
    return {"instance": digest.hexdigest()}
