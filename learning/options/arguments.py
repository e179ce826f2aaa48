"""From the arguments of a `DecisionModel` to its recipe, chosen as the command would."""

import copy
import inspect
from collections.abc import Mapping
from functools import partial
from typing import Any

from omegaconf import OmegaConf

from inferopt.configs.files import Config, flatten, merged
from inferopt.layers.oracles.pyepo_model import PyEPOOracle, is_opt_model
from inferopt.layers.support.arguments import require_int
from inferopt.learning.options.build import GIVEN, KEYWORDS, OBJECT
from inferopt.learning.options.catalog import PIPELINE_GROUPS, Catalog
from inferopt.learning.options.combinations import choose
from inferopt.learning.options.own_class import constructor_parameters, implied_meta, is_plain
from inferopt.learning.options.recipe import Recipe, is_maker
from inferopt.problems import InputError, Problem
from inferopt.problems.support.arguments import as_keys, given_arguments, option_of
from inferopt.problems.support.errors import as_input_errors, unknown

# Under these keys of a problem, the user chooses the names.
_OPEN_KEYS = ("columns", "chosen", "series", "current")


def recipe_for(
    problem: Problem, parts: Mapping[str, Any], seed: int, trainer: Mapping[str, Any]
) -> Recipe:
    """`parts` has an entry for each of model, oracle, layer and loss, which may be None."""
    if not isinstance(problem, Problem):
        raise InputError(f"the problem must be a Problem, such as Warcraft(), and not {problem!r}")
    with as_input_errors("DecisionModel", ()):
        seed = require_int("seed", seed, 0)
    given = _Given()
    given.take_problem(problem)
    for group, part in parts.items():
        if part is not None:
            given.take(group, part)
    return Recipe.of(given.config(seed, trainer), given.objects)


def with_keys(recipe: Recipe, keys: Mapping[str, Any]) -> Recipe:
    """The recipe, with other values for some of its problem's keys."""
    if not (keys := as_keys(keys)):
        return recipe
    if (problem := recipe.objects.get("problem")) is not None:
        remade = type(problem)(**given_arguments(problem) | keys)
        return Recipe.of(recipe.config, {**recipe.objects, "problem": remade})
    _require_known("problem", keys, recipe.config["problem"])
    return Recipe.of(merged(recipe.config, {"problem": keys}), recipe.objects)


class _Given:
    """What the user has given, by group: an option, values for its keys, or an object."""

    def __init__(self) -> None:
        self.catalog = Catalog()
        self.options: dict[str, str] = {}
        self.settings: dict[str, Mapping[str, Any]] = {}
        self.objects: dict[str, Any] = {}

    def take_problem(self, problem: Problem) -> None:
        kind, arguments = type(problem), given_arguments(problem)
        if (option := option_of(kind)) and _is_ours(kind):
            self.options["problem"], self.settings["problem"] = option, arguments
            return
        problem = copy.copy(problem)  # so that training leaves the user's as it is
        if base := next(filter(None, map(option_of, kind.__mro__[:-1])), None):
            meta = self.catalog.meta("problem", base)
        else:
            meta = {"targets": list(problem.targets())}
        self._add("problem", problem, kind.__name__, _node_for(kind, arguments), meta)

    def take(self, group: str, part: Any) -> None:
        if group == "oracle" and is_opt_model(part):
            part = PyEPOOracle(part)
        match part:
            case str():
                self.options[group] = part
            case (str() as option, Mapping() as settings):
                self.options[group], self.settings[group] = option, settings
            case _ if not callable(part):
                raise InputError(
                    f"{KEYWORDS.get(group, group)} must be an option's name, a name and a dict of "
                    f"its keys, or your own class or object; got {part!r}"
                )
            case _ if is_maker(group, part):
                self._take_maker(group, part)
            case _:
                name = getattr(part, "__name__", type(part).__name__)
                meta = implied_meta(group, type(part), {})
                self._add(group, part, name, {OBJECT: name}, meta)

    def _take_maker(self, group: str, maker: Any) -> None:
        """A class of ours stands for its option, which has its tuned settings."""
        kind: Any = maker.func if isinstance(maker, partial) else maker
        keywords = maker.keywords if isinstance(maker, partial) else {}
        name, is_class = getattr(kind, "__name__", type(kind).__name__), inspect.isclass(kind)
        is_whole = not getattr(maker, "args", ())
        for option in self.catalog.options(group):
            content = self.catalog.content(group, option)
            if _is_ours(kind) and str(content["_target_"]).endswith(f".{name}"):
                if is_whole and is_plain(keywords) and keywords.keys() <= content.keys():
                    self.options[group], self.settings[group] = option, keywords
                else:
                    self._add(group, maker, name, {OBJECT: name}, content["meta"])
                return
        meta = implied_meta(group, kind if is_class else None, constructor_parameters(maker))
        node = _node_for(kind, keywords) if is_class and is_whole else {OBJECT: name}
        self._add(group, maker, name, node | {GIVEN: True}, meta)

    def _add(self, group: str, given: Any, name: str, node: Config, meta: Config) -> None:
        self.catalog.add(group, name, node | {"meta": meta})
        self.options[group], self.objects[group] = name, given

    def config(self, seed: int, trainer: Mapping[str, Any]) -> Config:
        """In the order of the command: the options' own values, the tuned ones, and the user's."""
        trainer = dict(trainer)
        if callable(optimizer := trainer.get("optimizer")):
            kind = optimizer.func if isinstance(optimizer, partial) else optimizer
            trainer["optimizer"] = _node_for(kind, getattr(optimizer, "keywords", {}))
            self.objects["optimizer"] = optimizer
        settings = self.settings | {"trainer": trainer}
        problem = merged(
            self.catalog.keys("problem", self.options["problem"]), settings.get("problem", {})
        )
        choices, tuned = choose(self.catalog, self.options, dict(flatten({"problem": problem})))
        config = {"choices": {group: choices[group] for group in PIPELINE_GROUPS}}
        choices["trainer"] = "default"
        for group in ("trainer", *PIPELINE_GROUPS):
            node = self.catalog.keys(group, choices[group])
            if not self.catalog.is_own(group, choices[group]):
                node = _resolved(merged(node, tuned.get(group, {})), seed)
            _require_known(group, settings.get(group, {}), node)
            config[group] = merged(node, settings.get(group, {}))
            for key, value in config[group].items():
                if isinstance(value, str) and value == "???":
                    raise InputError(f"{group}.{key} has no default: give it a value")
        return {"seed": seed, **config}


def _is_ours(kind: Any) -> bool:
    return getattr(kind, "__module__", "").startswith("inferopt.")


def _node_for(kind: Any, arguments: Mapping[str, Any]) -> Config:
    """How a stored model makes an object of the user's class again, if it can."""
    if "<locals>" in kind.__qualname__ or not is_plain(dict(arguments)):
        return {OBJECT: kind.__name__}
    return {"_target_": f"{kind.__module__}.{kind.__qualname__}", **arguments}


def _resolved(node: Config, seed: int) -> Any:
    """An option's values may refer to the seed."""
    whole = OmegaConf.create({"node": node, "seed": seed})
    return OmegaConf.to_container(whole.node, resolve=True)


def _require_known(group: str, settings: Mapping[str, Any], node: Config) -> None:
    for key, value in settings.items():
        if key not in node or key.startswith("_"):
            offered = (f"{group}.{name}" for name in node if not name.startswith("_"))
            raise unknown("key", f"{group}.{key}", offered)
        if isinstance(value, Mapping) and isinstance(node[key], Mapping) and key not in _OPEN_KEYS:
            _require_known(f"{group}.{key}", value, node[key])
