"""What one file of `configs/reproduce` asks for."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import yaml

from inferopt.problems.support.errors import InputError, unknown
from inferopt.runner.configuration import overrides as syntax
from inferopt.runner.configuration.build import locate
from inferopt.runner.configuration.catalog import BUILT_IN, GROUPS
from inferopt.runner.configuration.config import Config, resolve

FOLDER = BUILT_IN / "reproduce"
FILE_KEYS = {"problem.model_file", "problem.data.path"}
Spec = dict[str, Any]


@dataclass(frozen=True)
class Study:
    """Trains `models`, scores them and `rules` on each of `sets`, and reports on that.

    `overrides` win over those of each model and set, which see only the `problem.*` ones.
    """

    name: str
    title: str
    about: str
    problem: str = ""
    seeds: int = 3
    training: Sequence[str] = ()
    overrides: Sequence[str] = ()
    models: dict[str, Spec] = field(default_factory=dict)
    rules: dict[str, str] = field(default_factory=dict)
    sets: dict[str, Spec] = field(default_factory=dict)
    tables: dict[str, Spec] = field(default_factory=dict)
    figures: dict[str, Spec] = field(default_factory=dict)
    claims: Sequence[Spec] = ()
    learning: dict[str, Spec] = field(default_factory=dict)
    quoted: dict[str, Spec] = field(default_factory=dict)
    per_instance: dict[str, Spec] = field(default_factory=dict)

    def label(self, method: str) -> str:
        if method in self.quoted:
            return self.quoted[method]["label"]
        return self.models[method]["label"] if method in self.models else self.rules[method]

    def trainings(self, model: str) -> list[Config]:
        """One config for each seed."""
        # With one thread each, the figures do not depend on how many runs share the machine.
        lines = [f"problem={self.problem}", "trainer.threads=1", *self.training]
        spec = self.models[model]
        config = resolve([*lines, *spec.get("overrides", ()), *self.overrides])
        seeds = min(self.seeds, spec.get("seeds", self.seeds))
        return [config | {"seed": seed} for seed in range(seeds)]

    def data(self, spec: Spec) -> Config:
        """The `problem` node of a set or of a picture."""
        shared = [line for line in self.overrides if _key(line).startswith("problem.")]
        return resolve([f"problem={self.problem}", *spec.get("overrides", ()), *shared])["problem"]


def study_names() -> list[str]:
    return sorted(file.stem for file in FOLDER.glob("*.yaml"))


def load_studies(names: Sequence[str], lines: Sequence[str], quick: bool) -> list[Study]:
    """The named studies, or all of them, with the user's overrides."""
    syntax.parse(lines)
    for key in map(_key, lines):
        if key in (*GROUPS, "seed"):
            raise InputError(f"the studies choose {key} themselves. To vary it, use inferopt sweep")
        if key.startswith("problem.") and len(set(names)) != 1:
            raise InputError(f"{key} belongs to one problem: inferopt reproduce NAME {key}=…")
    studies = []
    for name in dict.fromkeys(names or study_names()):
        if name not in study_names():
            raise unknown("study", name, study_names())
        content = yaml.safe_load((FOLDER / f"{name}.yaml").read_bytes())
        smaller = content.pop("quick", [])
        if quick:
            content["seeds"] = 1
            for spec in content.get("models", {}).values():
                if "grid" in spec:
                    spec["grid"] = {key: values[:1] for key, values in spec["grid"].items()}
        _drop_unavailable(content, set(map(_key, lines)))
        files = _example_files(content.pop("files_from", None), lines)
        overrides = [*files, *(smaller if quick else []), *lines]
        studies.append(Study(name, overrides=overrides, **content))
    return studies


def _drop_unavailable(content: Spec, given: set[str]) -> None:
    """Leave out each rule that `needs` a file that was not given, and test no claim on it."""
    for rule, key in content.pop("needs", {}).items():
        if key not in given:
            del content["rules"][rule]
            for claim in content.get("claims", ()):
                if claim.get("needs") == rule:
                    claim["untested"] = f"It needs {key}."


def _example_files(writer: str | None, lines: Sequence[str]) -> list[str]:
    """Overrides that name generated files, unless the user names their own."""
    if writer is None:
        return []
    if not (typed := FILE_KEYS & set(map(_key, lines))):
        return [f"{key}={syntax.quoted(path)}" for key, path in locate(writer)().items()]
    if missing := FILE_KEYS - typed:
        raise InputError(f"{min(typed)} needs {min(missing)} too")
    return []


def _key(line: str) -> str:
    return line.lstrip("+~").partition("=")[0]
