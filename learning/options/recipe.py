"""Everything that decides a training, checked once, and the objects that it stands for."""

import copy
import inspect
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import torch
from torch import nn

from inferopt.configs.files import Config
from inferopt.layers import Oracle, ParallelOracle, as_oracle
from inferopt.layers.support.arguments import require_int
from inferopt.learning.options.build import build, call, require_own_code, target_of
from inferopt.learning.options.catalog import Catalog
from inferopt.learning.options.layer_oracle import oracle_for
from inferopt.learning.options.own_class import SOURCE
from inferopt.learning.pipeline import Pipeline
from inferopt.learning.training.memory import keep_freed_memory
from inferopt.learning.training.settings import TrainerSettings
from inferopt.learning.training.trainer import Trainer
from inferopt.problems import InputError, Problem
from inferopt.problems.support.compiling import show_compiling

#: By group, the class that its objects have.
BASES = {
    "problem": Problem,
    "model": nn.Module,
    "oracle": Oracle,
    "layer": nn.Module,
    "loss": nn.Module,
}


@dataclass(frozen=True)
class Recipe:
    """The command makes one from its config, and `DecisionModel` from its arguments.

    Attributes:
        config: the plain data that is stored with the model.
        objects: by group, the user's object, or what makes it, in place of the config's node.
    """

    config: Config
    objects: Mapping[str, Any]
    seed: int
    trainer: TrainerSettings

    @classmethod
    def of(cls, config: Config, objects: Mapping[str, Any] | None = None) -> "Recipe":
        """Check a resolved config."""
        try:
            seed = require_int("seed", config["seed"], 0, 2**63 - 1)
            # A user's own config of the trainer may leave keys out.
            trainer = TrainerSettings(**Catalog().keys("trainer", "default") | config["trainer"])
            return cls(config, objects or {}, seed, trainer)
        except (TypeError, ValueError) as error:
            raise InputError(str(error)) from error

    @property
    def choices(self) -> dict[str, str]:
        """The option of each group, such as {"layer": "perturbed_add"}."""
        return self.config["choices"]

    @property
    def own_files(self) -> list[str]:
        """The `FILE.py:CLASS` of each part that is in a file of the user's."""
        nodes = (self.config.get(group, {}) for group in BASES)
        return [node["_target_"] for node in nodes if SOURCE in node]

    def require_own_code(self, groups: Collection[str] = tuple(BASES)) -> None:
        """Raise `InputError` if building these parts would run code from outside inferopt."""
        for group in groups:
            node = self.config[group]
            is_absent = group == "layer" and node.get("_target_", "") is None
            if group not in self.objects and not is_absent:
                require_own_code(node, BASES[group])

    def build_problem(self) -> Problem:
        """It has read no data yet, unless it is the user's own object."""
        problem = self._build("problem")
        if not isinstance(problem, Problem):
            raise InputError(
                f"{type(problem).__name__} must be a subclass of inferopt.problems.Problem"
            )
        return problem

    def build_pipeline(self, problem: Problem | None = None) -> Pipeline:
        """An untrained one, whose weights depend on the seed alone."""
        device = self.trainer.claim_device()
        keep_freed_memory()
        show_compiling()
        problem = self.build_problem() if problem is None else problem
        torch.manual_seed(self.seed)
        network = self._build("model", problem=problem)
        if not isinstance(network, nn.Module):
            raise InputError(f"the network must be a torch module, not a {type(network).__name__}")
        if network is self.objects.get("model"):
            network = copy.deepcopy(network)  # which two models can then not share
        return Pipeline(problem, network.to(device), self.build_oracle(problem), device)

    def build_oracle(self, problem: Problem) -> Oracle:
        """With no call counted yet."""
        oracle = as_oracle(self._build("oracle", problem=problem))
        if oracle is self.objects.get("oracle"):
            oracle.calls = oracle.evaluation_calls = 0
        if self.trainer.oracle_workers > 1:
            return ParallelOracle(oracle, self.trainer.oracle_workers)
        return oracle

    def build_trainer(self, pipeline: Pipeline | None = None) -> Trainer:
        """With the layer and the loss."""
        pipeline = pipeline or self.build_pipeline()
        problem, node = pipeline.problem, self.config["layer"]
        is_named = "layer" not in self.objects and node.get("_target_") is not None
        kind = target_of(node) if is_named else None

        def make_loss(oracle: Oracle, seed: int) -> nn.Module:
            layer = self._build(
                "layer", seed=seed, oracle=oracle_for(kind, oracle), problem=problem
            )
            loss = self._build("loss", layer=layer, oracle=oracle, problem=problem)
            if not isinstance(loss, nn.Module):
                raise InputError(f"the loss must be a torch module, not a {type(loss).__name__}")
            return loss

        return Trainer(pipeline, make_loss, self.trainer, self.seed)

    def _build(self, group: str, **offered: Any) -> Any:
        if group not in self.objects:
            return build(group, self.config[group], **offered)
        given = self.objects[group]
        return call(given, offered, {}) if is_maker(group, given) else given


def is_maker(group: str, given: Any) -> bool:
    """Whether it is a class or a function that makes the part, and not the part itself."""
    if group == "oracle":  # which may be a plain function
        return inspect.isclass(given.func if isinstance(given, partial) else given)
    return callable(given) and not isinstance(given, BASES[group])
