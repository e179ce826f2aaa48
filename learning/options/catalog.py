"""The config groups: their options, and what each option says of itself under `meta`.

`docs/configuration.md` has the `meta` keys that a user's own problem is likely to need. The others:

In a problem:
    targets_from: a function that finds the targets in the user's data, from the problem's settings.
    layers_for: for a loss, the layers that go before those in `layers`.
    methods: those of `solve`, for `inferopt list` to show.
    refits: true if `train` should suggest `refit`, which needs the problem's `refit_settings`.
    no_gradient_at_first: layers that give its untrained model no gradient, for the losses that
        are marked `through_layer`.
    fair_start: overrides with which `benchmark` keeps its models from starting from a regression.

In a layer or a loss:
    rank: its place in line as a default, after the problem's own list. Lower goes first.
    search: the keys that `benchmark` and `tune` vary, also in the trainer. A list runs from a tenth
        to ten times each default; a mapping gives each key's two ends.
    changes_sign: true if it may ask the oracle about a θ of any sign; `positive` or `negative` if
        it breaks only that sign.
    kind: of a layer: `probabilistic`, `surrogate` or `none`.

In a loss:
    target: the one that it needs, `y_true` or `theta_true`.
    oracles: the only ones that it takes.
    layer_kinds, layer_reason: the kinds of layer that it takes, and why it refuses any other.
    through_layer: true if its gradient comes through the layer's output alone.
    needs_constraints: true if it trains on a `Polytope`.

In an oracle:
    needs_sign: `positive` or `negative`, if θ must have that sign.
    states_constraints: true if it can state a `Polytope`.
"""

import copy
from collections.abc import Sequence
from functools import cache, cached_property
from pathlib import Path
from typing import Any

import yaml

from inferopt.configs.files import BUILT_IN, read_yaml
from inferopt.learning.options import own_class
from inferopt.learning.options.user_imports import import_from
from inferopt.problems.support.errors import InputError, unknown

PIPELINE_GROUPS = ("problem", "model", "oracle", "layer", "loss")
GROUPS = (*PIPELINE_GROUPS, "trainer", "experiment")
ALL_GROUPS = (*GROUPS, "launcher")
# What a problem's `meta` leaves out: the choices that suit a `CustomProblem`.
PROBLEM_META = {
    "models": ["own", "linear", "mlp"],
    "oracles": ["own"],
    "methods": ["oracle"],
    "layers": ["perturbed_add", "none"],
    "losses": ["spo_plus", "fenchel_young", "expected_cost"],
}


def allow_imports_from(folder: str | Path | None) -> None:
    """The user's configs may name Python files that lie beside them."""
    if folder is not None:
        import_from(folder)


@cache
def _built_in(group: str) -> dict[str, Path]:
    return {file.stem: file for file in sorted((BUILT_IN / group).glob("*.yaml"))}


class Catalog:
    """The built-in configs, and those in the user's folder if there is one."""

    def __init__(self, config_dir: Path | None = None) -> None:
        if config_dir is not None and not config_dir.is_dir():
            raise InputError(f"--config-dir: {config_dir} is not a folder")
        self.folders: Sequence[Path] = [BUILT_IN, *([config_dir.resolve()] if config_dir else [])]
        allow_imports_from(config_dir and config_dir.resolve())
        self._contents: dict[Path, dict[str, Any]] = {}
        self._added: dict[tuple[str, str], dict[str, Any]] = {}
        self._targets: dict[str, list[str]] = {}

    @cached_property
    def _files(self) -> dict[str, dict[str, Path]]:
        files = {group: dict(_built_in(group)) for group in ALL_GROUPS}
        for folder in self.folders[1:]:
            for group in ALL_GROUPS:
                for file in sorted((folder / group).glob("*.yaml")):
                    if files[group].setdefault(file.stem, file) != file:
                        raise InputError(f"{file} has the name of a built-in config: rename it")
        return files

    def options(self, group: str) -> list[str]:
        return list(self._files[group])

    def add(self, group: str, option: str, content: dict[str, Any]) -> None:
        """Offer a user's object as an option, with what a file would say of it."""
        self._added[group, option] = content

    def is_own(self, group: str, option: str) -> bool:
        """Whether the option is a user's class or object, and not a config."""
        return (group, option) in self._added or own_class.is_own(group, option)

    def require(self, group: str, option: str) -> None:
        if option not in self._files[group] and not self.is_own(group, option):
            raise unknown(group, option, self._files[group])

    def content(self, group: str, option: str) -> dict[str, Any]:
        self.require(group, option)
        if self.is_own(group, option):
            if (group, option) not in self._added:
                self.add(group, option, own_class.content_of(group, option))
            return self._added[group, option]
        file = self._files[group][option]
        if file not in self._contents:
            try:
                content = read_yaml(file.read_bytes()) or {}
            except yaml.YAMLError as error:
                raise InputError(f"{file} is not valid YAML: {error}") from error
            if not isinstance(content, dict):
                raise InputError(f"{file} must hold keys and values")
            self._contents[file] = content
        return self._contents[file]

    def keys(self, group: str, option: str) -> dict[str, Any]:
        """The option's content, without its `meta`."""
        return {key: value for key, value in self.content(group, option).items() if key != "meta"}

    def meta(self, group: str, option: str) -> dict[str, Any]:
        declared = self.content(group, option).get("meta") or {}
        if group != "problem":
            return declared
        found = {"targets": self._targets[option]} if option in self._targets else {}
        return PROBLEM_META | declared | found

    def with_targets(self, problem: str, targets: list[str]) -> "Catalog":
        """A copy in which the problem has the targets that were found in a user's data."""
        other = copy.copy(self)
        other._targets = self._targets | {problem: targets}
        return other
