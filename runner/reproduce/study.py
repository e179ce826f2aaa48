"""What one study's file asks for: one of `configs/reproduce`, or a user's own.

Keys:
    models, rules: the models to train, each with its `overrides`, and the baselines. In a model,
        `grid` has values to combine and `trials` lists of overrides, each tried with one seed; the
        best validation gap chooses. With `tuned_as`, it takes the values that another model chose.
    sets: the instances to score on, and the baselines' `time_limits`. `models`, `rules` and `seeds`
        limit who is scored. `timed` is true to time everything, or `models` for those alone.
    learning: comparisons of a `model` `against` other methods, on one set. With `in_time_order`,
        the interval allows for neighbours that are alike. Those marked `headline`, or else the
        first, go into the main report.
    tables, figures: what is shown. A table's `quoted` rows need the data of their `only_on`.
    per_instance: CSV files with one quantity of every method and seed on each instance.
    quoted: another team's `costs` by instance, for `learning`, on the data of its `only_on`.
    claims: each claim of the paper as an inequality between cells, which decides its verdict.
        `context` states facts, and `why_not` is shown as a conjecture if the claim fails.
    needs: by rule, the key of a file without which it is left out, with the claims that need it.
    cases, each_case: data sets, each with a `label` and `overrides`; and the sections to repeat on
        each, with {case} and {label} filled in. A case whose files are missing is left out.
    files_from: a function that writes generated files, for when the user names none.
    new_data, bare: see `StudySpec`.
    quick: the overrides of `--quick`.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any

import yaml

from inferopt.configs.files import BUILT_IN, Config, read_yaml
from inferopt.learning.options.build import locate
from inferopt.learning.options.catalog import GROUPS
from inferopt.problems.support.errors import InputError, existing_file, unknown
from inferopt.runner.configuration import overrides as syntax
from inferopt.runner.configuration.config import resolve
from inferopt.runner.reproduce.cases import missing_files, repeated

FOLDER = BUILT_IN / "reproduce"
FILE_KEYS = {"problem.model_file", "problem.data.path"}
Spec = dict[str, Any]


@dataclass(frozen=True)
class StudySpec:
    """Trains `models`, scores them and `rules` on each of `sets`, and reports on that.

    `overrides` win over those of each model and set, which see only the `problem.*` ones.
    With `new_data`, each seed adds to the data's seed too. `bare` trainings score no baselines.
    `cases` are the data sets that it is repeated on, and `missing_cases` those with a lost file.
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
    new_data: bool = False
    bare: bool = False
    config_dir: str | None = None
    cases: Sequence[str] = ()
    missing_cases: dict[str, str] = field(default_factory=dict)

    def label(self, method: str) -> str:
        if method in self.quoted:
            return self.quoted[method]["label"]
        return self.models[method]["label"] if method in self.models else self.rules[method]

    def trainings(self, model: str) -> list[Config]:
        """One config for each seed."""
        # With one thread each, the figures do not depend on how many runs share the machine.
        lines = [f"problem={self.problem}", "trainer.threads=1", *self.training]
        spec = self.models[model]
        config = self._resolve([*lines, *spec.get("overrides", ()), *self.overrides])
        seeds = min(self.seeds, spec.get("seeds", self.seeds))
        return [
            config
            | {"seed": config["seed"] + seed, "problem": self._drawn(config["problem"], seed)}
            for seed in range(seeds)
        ]

    def data(self, spec: Spec) -> Config:
        """The `problem` node of a set or of a picture."""
        shared = [line for line in self.overrides if key_of(line).startswith("problem.")]
        config = self._resolve([f"problem={self.problem}", *spec.get("overrides", ()), *shared])
        return self._drawn(config["problem"], spec.get("seed", 0))

    def _resolve(self, lines: Sequence[str]) -> Config:
        return resolve(lines, Path(self.config_dir) if self.config_dir else None)

    def _drawn(self, problem: Config, seed: int) -> Config:
        if not self.new_data:
            return problem
        return problem | {"data": problem["data"] | {"seed": problem["data"]["seed"] + seed}}


def study_names() -> list[str]:
    return sorted(file.stem for file in FOLDER.glob("*.yaml"))


def load_studies(names: Sequence[str], lines: Sequence[str], quick: bool) -> list[StudySpec]:
    """The named studies, or all of them, with the user's overrides. Benchmarks are left out."""
    files = read_studies(names, lines).items()
    return [_study(name, spec, lines, quick) for name, spec in files if not is_benchmark(spec)]


def is_benchmark(content: Spec) -> bool:
    """Whether a file compares methods on problems, as `inferopt benchmark` does."""
    return "methods" in content


def require_keys(content: Spec, kind: Any, name: str, others: Sequence[str] = ()) -> None:
    """Refuse a file whose keys are not the fields of this dataclass, or these others."""
    known = [each.name for each in fields(kind) if each.name != "name"]
    for key in content.keys() - {*known, *others}:
        raise InputError(f"the study {name}: {unknown('key', key, known)}")


def read_studies(names: Sequence[str], lines: Sequence[str]) -> dict[str, Spec]:
    """By name, the content of each built-in study or YAML file."""
    syntax.parse(lines)
    for key in map(key_of, lines):
        if key in (*GROUPS, "seed"):
            raise InputError(f"the studies choose {key} themselves. To vary it, use inferopt sweep")
        if key.startswith("problem.") and len(set(names)) != 1:
            raise InputError(f"{key} belongs to one problem: inferopt reproduce NAME {key}=…")
    studies: dict[str, Spec] = {}
    for name in dict.fromkeys(names or study_names()):
        is_file = name.lower().endswith((".yaml", ".yml"))
        if not is_file and name not in study_names():
            raise unknown("study", name, study_names())
        file = existing_file(Path(name).expanduser()) if is_file else FOLDER / f"{name}.yaml"
        try:
            content = read_yaml(file.read_bytes())
        except yaml.YAMLError as error:
            raise InputError(f"{file} is not valid YAML: {error}") from error
        if not isinstance(content, dict):
            raise InputError(f"{file} must hold keys and values")
        if studies.setdefault(file.stem, content) is not content:
            raise InputError(f"two studies are called {file.stem}, and would share a folder")
    return studies


def _study(name: str, content: Spec, lines: Sequence[str], quick: bool) -> StudySpec:
    require_keys(content, StudySpec, name, ["quick", "needs", "files_from", "each_case"])
    _repeat_on_cases(content, lines)
    smaller = content.pop("quick", [])
    if quick:
        content["seeds"] = 1
        for spec in content.get("models", {}).values():
            if "grid" in spec:
                spec["grid"] = {key: values[:1] for key, values in spec["grid"].items()}
    for model, spec in content.get("models", {}).items():
        spec.setdefault("label", model)
    _drop_unavailable(content, set(map(key_of, lines)))
    files = _example_files(content.pop("files_from", None), lines)
    overrides = [*files, *content.pop("overrides", ()), *(smaller if quick else []), *lines]
    content = {"title": name, "about": "", **content}
    return StudySpec(name, overrides=overrides, **content)


def _repeat_on_cases(content: Spec, lines: Sequence[str]) -> None:
    """On the user's files if they name some, and on generated ones if no case has its own."""
    if not (cases := content.pop("cases", None)):
        return
    missing = missing_files({name: case.get("overrides", ()) for name, case in cases.items()})
    if FILE_KEYS & set(map(key_of, lines)):
        missing, present = (
            dict.fromkeys(cases, "those of its cases"),
            {"own": {"label": "Your files"}},
        )
    elif present := {name: case for name, case in cases.items() if name not in missing}:
        content.pop("files_from", None)
    elif "files_from" in content:
        present = {"example": {"label": "A generated example"}}
    else:
        raise InputError(f"the study has no case left, as there is no {min(missing.values())}")
    for section, specs in repeated(content.pop("each_case", {}), present).items():
        content[section] = content.get(section, {}) | specs
    content |= {"cases": list(present), "missing_cases": missing}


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
    files = locate(writer)()
    keys = {key for key in files if key.endswith(("path", "_file"))}
    if not (typed := keys & set(map(key_of, lines))):
        return [f"{key}={syntax.quoted(value)}" for key, value in files.items()]
    if missing := keys - typed:
        raise InputError(f"{min(typed)} needs {min(missing)} too")
    return []


def key_of(line: str) -> str:
    """Of an override."""
    return line.lstrip("+~").partition("=")[0]
