"""From a benchmark to one study for each problem, in which every method is treated alike."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from inferopt.configs.files import Config, flatten
from inferopt.layers import OracleError
from inferopt.learning.data import log_how_read
from inferopt.learning.dry_run import dry_run
from inferopt.learning.options.catalog import Catalog
from inferopt.learning.options.combinations import ImpossibleCombination
from inferopt.learning.options.own_class import SOURCE
from inferopt.learning.options.recipe import Recipe
from inferopt.learning.pipeline import Pipeline, baselines_of
from inferopt.problems import InputError, Sample
from inferopt.problems.support.notes import note_once
from inferopt.runner.configuration import overrides as syntax
from inferopt.runner.configuration.config import resolve
from inferopt.runner.reproduce.benchmark.spec import Benchmark, word_for
from inferopt.runner.reproduce.cases import missing_files
from inferopt.runner.reproduce.scoring import FLOOR
from inferopt.runner.reproduce.study import Spec, StudySpec, key_of
from inferopt.runner.studies.search_space import search_ranges, spread_trials

_SAME_FOR_ALL = ("problem", "model", "trainer")


@dataclass
class Plan:
    """One problem's part of a benchmark.

    Attributes:
        base: the config of the problem with its default loss, whose data and network all share.
        skipped: by method, why it does not apply.
        notes: the problem's own remarks on its baselines.
    """

    name: str
    study: StudySpec
    base: Config
    skipped: dict[str, str] = field(default_factory=dict)
    notes: dict[str, str] = field(default_factory=dict)

    @property
    def run_count(self) -> int:
        """The best trial is also the first seed."""
        models = self.study.models.values()
        return sum(len(spec.get("trials", [()])) + self.study.seeds - 1 for spec in models)


def missing_problems(benchmark: Benchmark) -> dict[str, str]:
    """The optional problems whose files are not there, each with one such file."""
    return missing_files({name: benchmark.problems[name] for name in benchmark.optional})


def plan(benchmark: Benchmark) -> list[Plan]:
    """Every loss is tried on one batch here, so that no fault waits for a worker to find it."""
    planner, missing = _Planner(benchmark), missing_problems(benchmark)
    for name, file in missing.items():
        note_once(f"The problem {name} is left out, as there is no {file}.")
    plans = [planner.plan(name) for name in benchmark.problems if name not in missing]
    for key, error in planner.unknown.items():
        if key not in planner.used:
            raise error
    if not any(one.study.models for one in plans):
        reasons = [reason for one in plans for reason in one.skipped.values()]
        raise InputError(f"no method applies: {reasons[0]}" if reasons else "no problem is left")
    return plans


class _Planner:
    def __init__(self, benchmark: Benchmark) -> None:
        self.benchmark = benchmark
        self.config_dir = Path(benchmark.config_dir) if benchmark.config_dir else None
        self.catalog = Catalog(self.config_dir)
        self.unknown: dict[str, InputError] = {}
        self.used: set[str] = set()

    def plan(self, name: str) -> Plan:
        benchmark = self.benchmark
        typed = [*benchmark.problems[name], *benchmark.overrides]
        of_methods = [line for line in typed if key_of(line).split(".")[0] in ("loss", "layer")]
        common = [line for line in typed if line not in of_methods]
        shared, base = self._base(common)
        pipeline = Recipe.of(base).build_pipeline()
        problem = pipeline.problem
        if not all(len(problem.load(split)) for split in ("train", "test")):
            raise InputError(f"{name} needs training and test instances: see problem.data")
        if not (has_validation := len(problem.load("val")) > 0) and benchmark.trials > 1:
            raise InputError(f"{name} has no validation instances to tune on: use --trials 1")
        log_how_read(problem)
        models, skipped = self._models(common, of_methods, base, pipeline)
        rules = list(baselines_of(problem))
        if problem.floor_rule() is not None:
            rules.append(FLOOR)
        # A network may be named as a baseline is, as `link` is.
        networks = {name for name, own in benchmark.methods.items() if own == [f"model={name}"]}
        for method in networks & set(rules) & set(models):
            models[f"model={method}"] = models.pop(method) | {"label": f"model={method}"}
        if clash := set(rules) & set(models):
            raise InputError(f"{min(clash)} is the name of a baseline too: rename the method")
        is_new = problem.source().kind == "generated" and "seed" in base["problem"].get("data", {})
        seeds = benchmark.seeds_for.get(name, benchmark.seeds)
        study = StudySpec(
            name,
            benchmark.title,
            benchmark.about,
            base["choices"]["problem"],
            seeds,
            models=models,
            rules={rule: rule for rule in rules},
            sets=_sets(shared, seeds if is_new else None, has_validation and bool(rules)),
            new_data=is_new,
            bare=True,
            config_dir=str(self.config_dir.resolve()) if self.config_dir else None,
        )
        return Plan(name, study, base, skipped, dict(problem.baseline_notes()))

    def _models(
        self, common: list[str], of_methods: list[str], base: Config, pipeline: Pipeline
    ) -> tuple[dict[str, Spec], dict[str, str]]:
        """The study's model for each method that applies, and the reason for each that does not."""
        models, skipped, seen = dict[str, Spec](), {}, list[Config]()
        typed = [*common, *of_methods]
        pipelines = {json.dumps(base["model"]): (pipeline, pipeline.problem.load("train"))}
        for method, own in self.benchmark.methods.items():
            try:
                shared, its_base = self._network(common, own, base)
                lines, config = self._method([*shared, *of_methods], own, its_base)
                if (network := json.dumps(config["model"])) not in pipelines:
                    built = Recipe.of(config).build_pipeline()
                    pipelines[network] = built, built.problem.load("train")
                _require_suited(config, *pipelines[network], self.catalog)
            except _DoesNotApply as reason:
                skipped[method] = str(reason)
                continue
            # A value for a key that this loss lacks makes no other method of it, nor of its name.
            lacking = {word_for(line) for line in own if line not in lines}
            if lacking and config in seen:
                continue
            seen.append(config)
            name = " ".join(word for word in method.split() if word not in lacking)
            name = method if name in self.benchmark.methods or name in models else name
            ranges = search_ranges(config, set(map(key_of, [*typed, *own])), self.config_dir)
            trials = spread_trials(ranges, self.benchmark.trials)
            models[name] = {"label": name, "overrides": lines, "chosen": trials[0]}
            models[name] |= {"trials": trials} if len(trials) > 1 else {}
        return models, skipped

    def _base(self, lines: list[str]) -> tuple[list[str], Config]:
        """Unless the user chooses, the model starts from no regression, as not all may see one."""
        problem = self._resolve(lines)[1]["choices"]["problem"]
        typed = set(map(key_of, lines))
        fair = [
            line
            for line in self.catalog.meta("problem", problem).get("fair_start", [])
            if not (line.startswith("model") and typed & {"model", "experiment"})
        ]
        return self._resolve([*fair, *lines])

    def _network(self, common: list[str], own: list[str], base: Config) -> tuple[list[str], Config]:
        """The shared overrides and the base, for a method that may name a network of its own.

        That brings its own settings and learning rate. The data and the steps stay the base's.
        """
        chosen = [line for line in own if key_of(line) == "model"]
        try:
            shared, config = self._base([*common, *chosen])
        except ImpossibleCombination as error:
            raise _DoesNotApply(str(error).partition(". Use ")[0]) from None
        if not chosen:
            return shared, base
        trainer = base["trainer"] | {"lr": config["trainer"]["lr"]}
        return shared, config | {"problem": base["problem"], "trainer": trainer}

    def _method(self, shared: list[str], own: list[str], base: Config) -> tuple[list[str], Config]:
        """Its overrides. They undo what the problem has tuned for this loss outside its keys."""
        lines = [*(line for line in shared if line not in own), *own]
        if "model" not in map(key_of, own):
            lines.append(f"model={base['choices']['model']}")
        loss = syntax.chosen_options(syntax.parse(lines)).get("loss", base["choices"]["loss"])
        if self.catalog.meta("loss", loss).get("layer_kinds") == ["none"]:
            lines = [line for line in lines if key_of(line) != "layer"]
        try:
            lines, config = self._resolve(lines)
        except ImpossibleCombination as error:
            raise _DoesNotApply(str(error).partition(". Use ")[0]) from None
        wanted, found = (dict(flatten({s: c[s] for s in _SAME_FOR_ALL})) for c in (base, config))
        pins = [
            f"{key}={json.dumps(value)}"
            for key, value in wanted.items()
            if found.get(key) != value and key not in map(key_of, own)
        ]
        return self._resolve([*lines, *pins]) if pins else (lines, config)

    def _resolve(self, lines: list[str]) -> tuple[list[str], Config]:
        """Without the keys that this problem or method lacks. Another must have them."""
        try:
            config = resolve(lines, self.config_dir)
        except syntax.UnknownKey as error:
            self.unknown.setdefault(error.key, error)
            return self._resolve([line for line in lines if key_of(line) != error.key])
        self.used.update(map(key_of, lines))
        return lines, config


class _DoesNotApply(Exception):
    """Its text is the reason."""


def _require_suited(
    config: Config, pipeline: Pipeline, train: Sequence[Sample], catalog: Catalog
) -> None:
    recipe, problem = Recipe.of(config), pipeline.problem
    reads_costs = catalog.meta("loss", config["choices"]["loss"]).get("target") == "theta_true"
    if (start := problem.starts_as()) and not reads_costs:
        raise _DoesNotApply(
            f"the model starts from {start}, a regression on the true objective, which this loss "
            "may not see"
        )
    try:
        dry_run(recipe, replace(pipeline, oracle=recipe.build_oracle(problem)), train)
    except (InputError, OracleError) as error:
        if any(SOURCE in config[group] for group in ("loss", "layer", "model")):
            raise
        raise _DoesNotApply(str(error)) from None


def _sets(overrides: list[str], drawn_seeds: int | None, with_validation: bool) -> dict[str, Spec]:
    """`test 0` and `val 0`, and so on for each seed that draws its own data."""
    sets: dict[str, Any] = {}
    for seed in range(drawn_seeds or 1):
        spec = {"overrides": overrides} | ({"seed": seed} if drawn_seeds else {})
        sets[f"test {seed}"] = spec
        if with_validation:
            sets[f"val {seed}"] = spec | {"split": "val", "models": []}
    return sets
