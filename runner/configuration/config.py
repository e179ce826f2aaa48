"""From overrides to one resolved config.

Each of these wins over the one before: the groups' own values, the settings tuned for the chosen
combination, an `experiment` preset, and what the user typed.
"""

import copy
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path
from typing import Any

import yaml
from hydra import compose, initialize_config_dir
from hydra.core.config_store import ConfigStore
from hydra.core.override_parser.types import Override
from hydra.errors import HydraException
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import MissingMandatoryValue, OmegaConfBaseException

from inferopt.configs.files import BUILT_IN, Config, flatten, read_yaml
from inferopt.learning.options.catalog import GROUPS, PIPELINE_GROUPS, Catalog
from inferopt.learning.options.combinations import choose, complete
from inferopt.learning.options.own_class import is_own
from inferopt.problems.support.errors import InputError
from inferopt.runner.configuration import overrides as syntax

#: By problem and group, an option.
DefaultOptions = Mapping[str, Mapping[str, str]]

MACHINE_KEYS = ("trainer.device", "trainer.threads", "trainer.oracle_workers")


def resolve(
    lines: Sequence[str] = (),
    config_dir: Path | None = None,
    default_options: DefaultOptions | None = None,
) -> Config:
    """The config of a new run, as plain data. Its `choices` names each group's option.

    A group that neither the overrides nor the preset choose takes its `default_options`, if any.
    """
    catalog, overrides = Catalog(config_dir), syntax.parse(lines)
    if any(override.key_or_group.split(".")[0] == "launcher" for override in overrides):
        raise InputError("launcher goes with `inferopt sweep`, `train -m` and `tune`")
    chosen = syntax.chosen_options(overrides)
    for group, option in chosen.items():
        catalog.require(group, option)
    with _config_errors():
        untuned = _compose(catalog, chosen)
        preset = untuned["hydra"]["runtime"]["choices"] | chosen
        wanted = {group: preset[group] for group in PIPELINE_GROUPS if preset.get(group)}
        node = untuned["problem"]
        if is_own("problem", wanted["problem"]):
            node = catalog.content("problem", wanted["problem"])  # whose text is not escaped
        values = dict(flatten({"problem": node}))
        values |= {
            override.key_or_group: override.value()
            for override in syntax.value_overrides(overrides)
        }
        wanted = {**(default_options or {}).get(wanted["problem"], {}), **wanted}
        completed, tuned = choose(catalog, wanted, values)
        choices = chosen | completed
        composed = OmegaConf.create(_compose(catalog, choices | {"tuned": "selected"}, tuned))
        config = _apply(composed, syntax.value_overrides(overrides))
    if config_dir is not None:
        config["config_dir"] = str(config_dir.resolve())
    return {"choices": {group: choices[group] for group in GROUPS if group in choices}, **config}


def amend(
    stored: Config, lines: Sequence[str], config_dir: Path | None = None, retrains: bool = False
) -> Config:
    """A trained model's config, with other data, another oracle or another device.

    For a run that `retrains` it, any value may change.
    """
    catalog, overrides = Catalog(config_dir), syntax.parse(lines)
    config = copy.deepcopy(stored)
    choices = config.pop("choices")
    for group, option in syntax.chosen_options(overrides).items():
        catalog.require(group, option)
        if group == "oracle":
            if not is_own("problem", choices["problem"]):  # whose file would be run to check it
                complete(catalog, {"problem": choices["problem"], "oracle": option})
            config["oracle"], choices["oracle"] = dict(catalog.content(group, option)), option
        elif option != choices.get(group):
            raise InputError(f"{group} was fixed in training, and cannot be changed to {option}")
    values = syntax.value_overrides(overrides)
    syntax.require_known_keys(config, values)
    for key in (override.key_or_group for override in values):
        if not retrains and not key.startswith(("problem.", "oracle.", *MACHINE_KEYS)):
            raise InputError(
                f"{key} was fixed in training. A trained model takes problem.*, oracle, "
                + ", ".join(MACHINE_KEYS)
            )
    with _config_errors():
        return {"choices": choices, **_apply(OmegaConf.create(_escaped(config)), values)}


def launcher_node(lines: Sequence[str], config_dir: Path | None = None) -> Config:
    """The `launcher` group, which is no part of any run's config."""
    overrides = syntax.parse(lines)
    options = [
        str(override.value()) for override in overrides if override.key_or_group == "launcher"
    ]
    node = OmegaConf.create(Catalog(config_dir).content("launcher", ["local", *options][-1]))
    node.pop("meta", None)
    with _config_errors():
        values = [override for override in overrides if override.key_or_group != "launcher"]
        return _apply(OmegaConf.create({"launcher": node}), values)["launcher"]


def to_yaml(config: Config) -> str:
    return OmegaConf.to_yaml(_escaped(config))


def from_yaml(text: str) -> Config:
    """A stored config. Nothing in it is looked up, whoever wrote it."""
    try:
        return _map_text(syntax.unescaped, read_yaml(text))
    except yaml.YAMLError as error:
        raise InputError(f"the stored config is damaged: {error}") from error


def _compose(catalog: Catalog, choices: Mapping[str, str], tuned: Any = None) -> Config:
    """With the `tuned` settings, or else with Hydra's own node, which has the preset's choices."""
    own = {group: option for group, option in choices.items() if is_own(group, option)}
    files = {group: option for group, option in choices.items() if group not in own}
    nodes = {group: _escaped(catalog.content(group, option)) for group, option in own.items()}
    return _compose_files(catalog, files, tuned) | nodes


def _compose_files(catalog: Catalog, choices: Mapping[str, str], tuned: Any) -> Config:
    lines = tuple(f"{group}={option}" for group, option in choices.items())
    settings = None if tuned is None else OmegaConf.to_yaml(tuned)
    if len(catalog.folders) == 1:
        return copy.deepcopy(_compose_built_in(lines, settings))
    paths = (syntax.quoted(f"file://{folder}") for folder in catalog.folders[1:])
    return _run_hydra((*lines, *(f"hydra.searchpath=[{path}]" for path in paths)), settings)


def _run_hydra(lines: tuple[str, ...], tuned: str | None) -> Config:
    with initialize_config_dir(str(BUILT_IN), version_base="1.3"):
        if tuned is not None:
            node = OmegaConf.create(tuned)
            ConfigStore.instance().store("selected", node, group="tuned", package="_global_")
        composed = compose("config", list(lines), return_hydra_config=tuned is None)
        return _plain(composed, resolve=False)


# A sweep composes the same options for each of its runs. Only a user's own files can change.
_compose_built_in = lru_cache(256)(_run_hydra)


def _apply(config: DictConfig, overrides: Sequence[Override]) -> Config:
    OmegaConf.set_struct(config, False)
    for node in (config, *(config.get(group) for group in GROUPS)):
        if node is not None:
            node.pop("meta", None)
    syntax.require_known_keys(_plain(config, resolve=False), overrides)
    for override in overrides:
        key = override.key_or_group
        if override.is_delete():
            raise InputError(f"{key} cannot be deleted; give it a value")
        OmegaConf.update(config, key, override.value(), merge=True)
    return _plain(config, resolve=True)


def _plain(config: Any, resolve: bool) -> Any:
    return OmegaConf.to_container(config, resolve=resolve, throw_on_missing=resolve)


def _escaped(config: Config) -> Any:
    """A resolved value is text, and must not be read as an interpolation again."""
    return _map_text(syntax.escaped, config)


def _map_text(function: Callable[[str], str], value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _map_text(function, item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_map_text(function, item) for item in value]
    return function(value) if isinstance(value, str) else value


@contextmanager
def _config_errors() -> Iterator[None]:
    try:
        yield
    except MissingMandatoryValue as error:
        raise InputError(f"{error.full_key} has no default: give it a value") from error
    except (HydraException, OmegaConfBaseException) as error:
        raise InputError(f"in the config: {str(error).strip().splitlines()[0]}") from error
