"""A run's settings, checked once and then passed on in place of the plain config."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from inferopt.layers.support.arguments import (
    require_int,
)
from inferopt.learning.settings import TrainerSettings
from inferopt.problems.support.errors import InputError
from inferopt.runner.configuration.catalog import PIPELINE_GROUPS

#: A part of the config that names a `_target_`, for `build`.
Node = Mapping[str, Any]


@dataclass(frozen=True)
class RunSettings:
    """Everything that decides a run.

    Attributes:
        choices: the option picked for each config group, such as {"layer": "perturbed_add"}.
        config_dir: the user's folder of configs and code, if there is one.
        config: the plain data that these came from, which is what gets stored.
    """

    seed: int
    choices: dict[str, str]
    trainer: TrainerSettings
    problem: Node
    model: Node
    oracle: Node
    layer: Node
    loss: Node
    config_dir: str | None
    config: dict[str, Any]

    @classmethod
    def of(cls, config: dict[str, Any]) -> "RunSettings":
        """Check a resolved config."""
        try:
            require_int("seed", config["seed"], 0, 2**63 - 1)
            trainer = TrainerSettings(**config["trainer"])
        except (TypeError, ValueError) as error:
            raise InputError(str(error)) from error
        return cls(
            trainer=trainer,
            seed=config["seed"],
            choices=config.get("choices", {}),
            config_dir=config.get("config_dir"),
            config=config,
            **{group: config.get(group, {}) for group in PIPELINE_GROUPS},
        )


def plain_run_name(choices: Mapping[str, str], seed: object) -> str:
    """The method and the seed. It checks nothing, as a run that will fail needs a name too."""
    method = f"{choices['loss']} {choices['layer']}".removesuffix(" none")
    return f"{method} seed={seed}"
