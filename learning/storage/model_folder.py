"""A trained model on disk: `model.json` and `weights.safetensors`. Nothing is pickled."""

import hashlib
import json
import os
import platform
from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

import torch
from safetensors import SafetensorError
from safetensors.torch import load, save
from torch import Tensor

from inferopt.configs.files import merged
from inferopt.learning.options.build import build, is_own_code
from inferopt.learning.options.catalog import Catalog, allow_imports_from
from inferopt.learning.options.own_class import OWN_GROUPS, SOURCE
from inferopt.learning.options.recipe import Recipe
from inferopt.learning.pipeline import MODEL, Pipeline
from inferopt.learning.storage import migration
from inferopt.learning.storage.helper_modules import with_helper_modules
from inferopt.problems import InputError, Problem
from inferopt.problems.bases.own_regressions import OwnRegressions
from inferopt.problems.support.atomic import replacing

DESCRIPTION, WEIGHTS = "model.json", "weights.safetensors"
#: The key in `data` of the baseline that was best on the validation split.
BEST_BASELINE = "best_baseline"
#: The keys of the trainer that a trained model does not depend on.
MACHINE_KEYS = ("device", "threads", "oracle_workers")
_CONFIG_SECTIONS = ("choices", "problem", "model", "oracle", "trainer")


@dataclass(frozen=True)
class StoredModel:
    """`method` is the one that `predict` takes: "model", or the name of a baseline."""

    run_id: str
    config: dict[str, Any]
    metrics: dict[str, float]
    data: dict[str, Any]
    versions: dict[str, str]
    weights: dict[str, Tensor]
    problem_state: dict[str, Any] = field(default_factory=dict)
    method: str = MODEL
    #: Those that a user's problem got as baselines.
    regressions: dict[str, Any] = field(default_factory=dict)
    #: The `in_features` and `out_features` of a user's network.
    network_sizes: dict[str, int] = field(default_factory=dict)
    #: By group and by relative path, the text of each module that a user's file imports.
    modules: dict[str, dict[str, str]] = field(default_factory=dict)
    #: Whether it was read from a user's folder, and not from a run. This is not stored.
    is_export: bool = False

    def write(self, folder: Path) -> None:
        with replacing(folder / WEIGHTS) as temporary:
            temporary.write_bytes(self._weights_file())
        self.write_description(folder)

    def write_description(self, folder: Path) -> None:
        description = {"format_version": migration.FORMAT_VERSION} | vars(self)
        del description["weights"], description["is_export"]
        description = as_plain(description)
        description["digest"] = digest_of(description, self._weights_file())
        with replacing(folder / DESCRIPTION) as temporary:
            temporary.write_text(json.dumps(description, indent=2) + "\n", encoding="utf-8")

    def export(self, folder: Path, problem: Problem | None = None) -> list[str]:
        """Write to a new or empty folder, and leave nothing behind on failure.

        Returns a phrase for each kind of the user's data that the folder holds. A user's own
        `problem` says what may be shared only if it is given, as an export runs no code of theirs.
        """
        if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
            raise InputError(f"{folder} already exists and is not an empty folder")
        state, holdings = self._shareable_state(problem)
        is_new = not folder.exists()
        try:
            replace(self, problem_state=state).write(folder)
        except BaseException:
            with suppress(OSError):
                (folder / WEIGHTS).unlink(missing_ok=True)
                if is_new:
                    folder.rmdir()
            raise
        return holdings

    @classmethod
    def read(cls, folder: Path) -> "StoredModel":
        for name in (DESCRIPTION, WEIGHTS):
            if not (folder / name).is_file():
                raise InputError(f"{folder} is not a model folder: it has no {name}")
        weights_file = (folder / WEIGHTS).read_bytes()
        try:
            weights = load(weights_file)
        except SafetensorError as error:
            raise InputError(f"{folder / WEIGHTS} is damaged: {error}") from error
        try:
            description = json.loads((folder / DESCRIPTION).read_bytes())
            number = migration.require_readable(description["format_version"], folder)
            if migration.has_digest(description):
                _require_whole(folder, description, weights_file)
            for section in _CONFIG_SECTIONS:
                description["config"][section].keys()
            del description["format_version"]
            return cls(**migration.model_today(description, number), weights=weights)
        except InputError:
            raise
        except (ValueError, KeyError, TypeError, AttributeError) as error:
            raise InputError(f"{folder / DESCRIPTION} is damaged: {error!r}") from error

    def config_here(self) -> dict[str, Any]:
        """The config, without the device, threads and workers of the machine that trained it."""
        defaults = Catalog().content("trainer", "default")
        return merged(self.config, {"trainer": {key: defaults[key] for key in MACHINE_KEYS}})

    def pipeline(
        self, recipe: Recipe | None = None, trust_code: bool = False, named: Collection[str] = ()
    ) -> Pipeline:
        """The trained pipeline, by this `recipe` if one is given and else by the stored one.

        `named` are the problem's keys that the caller has set.
        """
        recipe = recipe or Recipe.of(self.config)
        if trust_code:
            allow_imports_from(self.config.get("config_dir"))
            recipe = replace(recipe, config=with_helper_modules(recipe.config, self.modules))
        else:
            replace(recipe, config=self.config).require_own_code(("problem", "model", "oracle"))
        problem = recipe.build_problem()
        problem.choose_files(named, self.is_export)
        try:
            if self.problem_state:
                problem.restore(self.problem_state)
            OwnRegressions.of(problem).restore(self.regressions)
            with torch.random.fork_rng(
                devices=[]
            ):  # the caller's random numbers go on as they were
                pipeline = recipe.build_pipeline(problem, sizes=self.network_sizes)
        except KeyError as error:
            if trust_code:  # the fault may be in that code
                raise
            raise InputError(f"the model's {DESCRIPTION} is damaged: it lacks {error}") from error
        try:
            pipeline.encoder.load_state_dict(self.weights)
        except RuntimeError as error:
            reason = " ".join(str(error).split())
            raise InputError(f"the stored weights do not fit this model: {reason}") from error
        return pipeline

    def _weights_file(self) -> bytes:
        # Copied, as safetensors refuses the shared tensors of a layer that is used twice.
        return save(
            {k: value.to("cpu", copy=True).contiguous() for k, value in self.weights.items()}
        )

    def _shareable_state(self, problem: Problem | None) -> tuple[dict[str, Any], list[str]]:
        if problem is None and is_own_code(self.config["problem"], Problem):
            problem = build("problem", self.config["problem"])
        state, holdings = self.problem_state, list[str]()
        if problem is not None:
            state, holdings = problem.for_export(as_plain(state))
        if not is_own_code(self.config["problem"], Problem):
            holdings = [*holdings, "whatever your problem's state() returned"]
        if self.regressions:
            holdings = [*holdings, "the regressions and forests that were fitted to your examples"]
        if any(SOURCE in self.config.get(group, {}) for group in OWN_GROUPS):
            holdings = [*holdings, "the text of your Python files, and of those that they import"]
        return state, ["the run's settings, with the names of your files", *holdings]


@cache
def versions() -> dict[str, str]:
    """Of Python, and of the packages that a result may depend on."""
    packages = ("torch", "numpy", "numba", "scipy", "ortools", "mlflow", "hydra-core")
    ours = {"inferopt": version("inferopt-torch"), "python": platform.python_version()}
    return ours | {package: version(package) for package in packages}


def as_plain(value: Any) -> Any:
    """What is read back of a value that is stored."""
    return json.loads(json.dumps(value, default=_as_json))


def digest_of(description: Mapping[str, Any], weights_file: bytes) -> str:
    """Of the content, so that other line ends or another layout of the JSON change nothing."""
    content = {key: value for key, value in description.items() if key != "digest"}
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode() + weights_file).hexdigest()


def _require_whole(folder: Path, description: dict[str, Any], weights_file: bytes) -> None:
    """Check the digest, and take it out of the description."""
    if description.pop("digest", None) != digest_of(description, weights_file):
        raise InputError(
            f"{folder} is damaged: {DESCRIPTION} or {WEIGHTS} has changed since it was written. "
            "Export the run again"
        )


def _as_json(value: Any) -> Any:
    """For the arrays and NumPy numbers in a user's `state()`, and for the name of a table."""
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if not hasattr(value, "tolist"):
        raise InputError(f"state() must return what JSON can hold, not a {type(value).__name__}")
    return value.tolist()
