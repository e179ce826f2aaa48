"""A trained model on disk: `model.json` and `weights.safetensors`. Nothing is pickled."""

import hashlib
import json
from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from safetensors import SafetensorError
from safetensors.torch import load, save
from torch import Tensor, nn

from inferopt.layers import Oracle
from inferopt.learning.pipeline import MODEL, Pipeline
from inferopt.problems import InputError, Problem
from inferopt.problems.support.atomic import replacing
from inferopt.runner import migration
from inferopt.runner.configuration.build import build, require_own_code
from inferopt.runner.configuration.catalog import allow_imports_from
from inferopt.runner.configuration.own_class import OWN_GROUPS, SOURCE
from inferopt.runner.configuration.settings import RunSettings
from inferopt.runner.models.assembly import build_pipeline

DESCRIPTION, WEIGHTS = "model.json", "weights.safetensors"
#: The key in `data` of the baseline that was best on the validation split.
BEST_BASELINE = "best_baseline"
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
    #: Whether it was read from a user's folder, and not from a run. This is not stored.
    is_export: bool = False

    def write(self, folder: Path) -> None:
        with replacing(folder / WEIGHTS) as temporary:
            temporary.write_bytes(self._weights_file())
        self.write_description(folder)

    def write_description(self, folder: Path) -> None:
        description = {"format_version": migration.FORMAT_VERSION} | vars(self)
        del description["weights"], description["is_export"]
        description = json.loads(json.dumps(description, default=_as_json))
        description["digest"] = digest_of(description, self._weights_file())
        with replacing(folder / DESCRIPTION) as temporary:
            temporary.write_text(json.dumps(description, indent=2) + "\n", encoding="utf-8")

    def export(self, folder: Path) -> list[str]:
        """Write to a new or empty folder, and leave nothing behind on failure.

        Returns a phrase for each kind of the user's data that the folder holds.
        """
        if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
            raise InputError(f"{folder} already exists and is not an empty folder")
        state, holdings = self._shareable_state()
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
            version = migration.require_readable(description["format_version"], folder)
            if migration.has_digest(description):
                _require_whole(folder, description, weights_file)
            for section in _CONFIG_SECTIONS:
                description["config"][section].keys()
            del description["format_version"]
            return cls(**migration.model_today(description, version), weights=weights)
        except InputError:
            raise
        except (ValueError, KeyError, TypeError, AttributeError) as error:
            raise InputError(f"{folder / DESCRIPTION} is damaged: {error!r}") from error

    def pipeline(
        self,
        config: dict[str, Any] | None = None,
        trust_code: bool = False,
        named: Collection[str] = (),
    ) -> Pipeline:
        """The trained pipeline, on `config` if that is given and else on the stored one.

        `named` are the problem's keys that the command sets.
        """
        if not trust_code:
            for section, base in (("problem", Problem), ("model", nn.Module), ("oracle", Oracle)):
                require_own_code(self.config[section], base)
        else:
            allow_imports_from(self.config.get("config_dir"))
        config = config or self.config
        problem = build("problem", config["problem"])
        problem.choose_files(named, self.is_export)
        try:
            pipeline = build_pipeline(RunSettings.of(config), self.problem_state, problem)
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

    def _shareable_state(self) -> tuple[dict[str, Any], list[str]]:
        """An export runs none of a user's code, so the state of their problem stays as it is."""
        try:
            require_own_code(self.config["problem"], Problem)
        except InputError:
            state, holdings = self.problem_state, ["whatever your problem's state() returned"]
        else:
            problem = build("problem", self.config["problem"])
            state, holdings = problem.for_export(self.problem_state)
        if any(SOURCE in self.config.get(group, {}) for group in OWN_GROUPS):
            holdings = [*holdings, "the text of your loss's or layer's file"]
        return state, ["the run's settings, with the names of your files", *holdings]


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
    """For the arrays and NumPy numbers in a user's `state()`."""
    if not hasattr(value, "tolist"):
        raise InputError(f"state() must return what JSON can hold, not a {type(value).__name__}")
    return value.tolist()
