"""A trained model on disk: `model.json` and `weights.safetensors`. Nothing is pickled."""

import json
import shutil
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from safetensors import SafetensorError
from safetensors.torch import load, save
from torch import Tensor, nn

from inferopt.layers import Oracle
from inferopt.problems import InputError, Problem
from inferopt.problems.support.atomic import replacing
from inferopt.runner.configuration.build import require_own_code
from inferopt.runner.configuration.catalog import allow_imports_from
from inferopt.runner.models.pipeline import Pipeline

FORMAT_VERSION = 1
DESCRIPTION, WEIGHTS = "model.json", "weights.safetensors"
#: The key in `data` of the baseline that was best on the validation split.
BEST_BASELINE = "best_baseline"
_CONFIG_SECTIONS = ("choices", "problem", "model", "oracle", "trainer")


@dataclass(frozen=True)
class StoredModel:
    run_id: str
    config: dict[str, Any]
    metrics: dict[str, float]
    data: dict[str, Any]
    versions: dict[str, str]
    weights: dict[str, Tensor]
    problem_state: dict[str, Any] = field(default_factory=dict)

    def write(self, folder: Path) -> None:
        # Copied, as safetensors refuses the shared tensors of a layer that is used twice.
        weights = {k: value.to("cpu", copy=True).contiguous() for k, value in self.weights.items()}
        with replacing(folder / WEIGHTS) as temporary:
            temporary.write_bytes(save(weights))
        self.write_description(folder)

    def write_description(self, folder: Path) -> None:
        description = {"format_version": FORMAT_VERSION} | vars(self)
        del description["weights"]
        text = json.dumps(description, indent=2, default=_as_json)
        with replacing(folder / DESCRIPTION) as temporary:
            temporary.write_text(text + "\n", encoding="utf-8")

    def export(self, folder: Path) -> None:
        """Write to a new or empty folder, and leave nothing behind on failure."""
        if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
            raise InputError(f"{folder} already exists and is not an empty folder")
        is_new = not folder.exists()
        try:
            self.write(folder)
        except BaseException:
            if is_new:
                shutil.rmtree(folder, ignore_errors=True)
            raise

    @classmethod
    def read(cls, folder: Path) -> "StoredModel":
        for name in (DESCRIPTION, WEIGHTS):
            if not (folder / name).is_file():
                raise InputError(f"{folder} is not a model folder: it has no {name}")
        try:
            weights = load((folder / WEIGHTS).read_bytes())
        except SafetensorError as error:
            raise InputError(f"{folder / WEIGHTS} is damaged: {error}") from error
        try:
            description = json.loads((folder / DESCRIPTION).read_bytes())
            if (version := description.pop("format_version")) != FORMAT_VERSION:
                raise InputError(
                    f"{folder} has format version {version}, and this inferopt reads "
                    f"{FORMAT_VERSION}: upgrade inferopt"
                )
            for section in _CONFIG_SECTIONS:
                description["config"][section].keys()
            return cls(**description, weights=weights)
        except InputError:
            raise
        except (ValueError, KeyError, TypeError, AttributeError) as error:
            raise InputError(f"{folder / DESCRIPTION} is damaged: {error!r}") from error

    def pipeline(self, config: dict[str, Any] | None = None, trust_code: bool = False) -> Pipeline:
        """The trained pipeline, on `config` if that is given and else on the stored one."""
        if not trust_code:
            for section, base in (("problem", Problem), ("model", nn.Module), ("oracle", Oracle)):
                require_own_code(self.config[section], base)
        else:
            allow_imports_from(self.config.get("config_dir"))
        pipeline = Pipeline.of(config or self.config, self.problem_state)
        try:
            pipeline.encoder.load_state_dict(self.weights)
        except RuntimeError as error:
            reason = " ".join(str(error).split())
            raise InputError(f"the stored weights do not fit this model: {reason}") from error
        return pipeline


def _as_json(value: Any) -> Any:
    """For the arrays and NumPy numbers in a user's `state()`."""
    if not hasattr(value, "tolist"):
        raise InputError(f"state() must return what JSON can hold, not a {type(value).__name__}")
    return value.tolist()
