"""Everything that decides a training, checked once, and the objects that it stands for."""

import copy
import inspect
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import torch
from torch import nn

from inferopt.configs.files import Config
from inferopt.layers import Oracle, ParallelOracle, as_oracle
from inferopt.layers.support.arguments import require_int
from inferopt.learning.options.build import (
    GIVEN,
    UntrustedCode,
    build,
    call,
    locate,
    require_own_code,
    target_of,
)
from inferopt.learning.options.catalog import Catalog
from inferopt.learning.options.layer_oracle import oracle_for
from inferopt.learning.options.own_class import SOURCE, constructor_parameters
from inferopt.learning.pipeline import Pipeline
from inferopt.learning.training.memory import keep_freed_memory
from inferopt.learning.training.settings import OPTIMIZERS, TrainerSettings
from inferopt.learning.training.trainer import Trainer
from inferopt.problems import InputError, Problem, Sample
from inferopt.problems.support.compiling import show_compiling
from inferopt.problems.support.errors import as_input_errors
from inferopt.problems.support.own_network import OwnNetwork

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
        if "loss" in groups and "optimizer" not in self.objects:
            _require_torchs_own(self.trainer.optimizer)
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

    def build_pipeline(
        self,
        problem: Problem | None = None,
        training: Callable[[], Sequence[Sample]] | None = None,
        sizes: Mapping[str, int] | None = None,
    ) -> Pipeline:
        """An untrained one, whose weights depend on the seed alone.

        A user's network may ask for its `sizes`. Unless they are given, `training` is called for
        the samples that show them.
        """
        device = self.trainer.claim_device()
        keep_freed_memory()
        show_compiling()
        problem = self.build_problem() if problem is None else problem
        if "model" in self.objects or self.config["model"].keys() & {SOURCE, GIVEN}:
            sizes = sizes or self._network_sizes(
                problem, training or partial(problem.load, "train")
            )
            network: nn.Module = self._own_network(problem, dict(sizes))
        else:
            torch.manual_seed(self.seed)
            network = self._build("model", problem=problem)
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

        return Trainer(pipeline, make_loss, self._build_optimizer, self.trainer, self.seed)

    def _network_sizes(
        self, problem: Problem, training: Callable[[], Sequence[Sample]]
    ) -> dict[str, int]:
        """The last axes of the features and of θ, as far as the network's constructor asks."""
        maker = (
            self.objects["model"] if "model" in self.objects else target_of(self.config["model"])
        )
        asked = constructor_parameters(maker) if is_maker("model", maker) else {}
        if "in_features" not in asked and "out_features" not in asked:
            return {}
        torch.manual_seed(self.seed)  # a user's data may be drawn with it
        if not (samples := problem.demonstrations(training()[:1])):
            raise InputError("training needs at least one instance: see problem.data.n_train")
        features = problem.to_network(problem.features(samples[0].instance)[None])
        sizes = {"in_features": features.shape[-1]}
        if "out_features" in asked:
            if not (shape := problem.theta_shape(samples[0])) or shape[-1] is None:
                raise InputError(
                    "the network asks for out_features, but no example has a target to show it. "
                    "Give that argument another name, and a default"
                )
            sizes["out_features"] = shape[-1]
        return sizes

    def _own_network(self, problem: Problem, sizes: dict[str, int]) -> OwnNetwork:
        torch.manual_seed(self.seed)
        inner = self._build("model", problem=problem, **sizes)
        if not isinstance(inner, nn.Module):
            raise InputError(f"the network must be a torch module, not a {type(inner).__name__}")
        if inner is self.objects.get("model"):
            inner = copy.deepcopy(inner)  # which two models can then not share
        return OwnNetwork(inner, problem.to_network, problem.from_network, sizes)

    def _build_optimizer(self, weights: list[nn.Parameter]) -> torch.optim.Optimizer:
        given, settings = self.trainer.optimizer, self.trainer
        if isinstance(given, str):
            return OPTIMIZERS[given](weights, settings.lr, weight_decay=settings.weight_decay)
        maker = self.objects.get("optimizer")
        maker = maker or build("trainer.optimizer", {**given, "_partial_": True})
        if "lr" in getattr(maker, "keywords", ()):
            raise InputError("give the optimiser's learning rate as trainer.lr")
        arguments = {"lr": settings.lr}
        if settings.weight_decay:
            arguments["weight_decay"] = settings.weight_decay
        with as_input_errors("trainer.optimizer", ()):
            optimizer = maker(weights, **arguments)
        if not isinstance(optimizer, torch.optim.Optimizer):
            raise InputError(f"trainer.optimizer must make a torch optimiser, not {optimizer!r}")
        return optimizer

    def _build(self, group: str, **offered: Any) -> Any:
        if group not in self.objects:
            return build(group, self.config[group], **offered)
        given = self.objects[group]
        return call(given, offered, {}) if is_maker(group, given) else given


def _require_torchs_own(optimizer: str | Mapping[str, Any]) -> None:
    if isinstance(optimizer, str):
        return
    target = str(optimizer.get("_target_"))
    kind = locate(target) if target.startswith("torch.optim.") else None
    is_nested = any(isinstance(value, Mapping) for value in optimizer.values())
    if is_nested or not (isinstance(kind, type) and issubclass(kind, torch.optim.Optimizer)):
        raise UntrustedCode(target)


def is_maker(group: str, given: Any) -> bool:
    """Whether it is a class or a function that makes the part, and not the part itself."""
    if group == "oracle":  # which may be a plain function
        return inspect.isclass(given.func if isinstance(given, partial) else given)
    return callable(given) and not isinstance(given, BASES[group])
