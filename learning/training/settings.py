"""How to train, checked once."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import torch

from inferopt.layers.oracles.solve_share import require_solve_ratio
from inferopt.layers.support.arguments import (
    require_int,
    require_non_negative,
    require_one_of,
    require_positive,
)
from inferopt.problems.support.errors import InputError

OPTIMIZERS = {"adam": torch.optim.AdamW, "sgd": torch.optim.SGD}


@dataclass(frozen=True)
class TrainerSettings:
    """The `trainer` group, whose keys `configs/trainer/default.yaml` explains."""

    epochs: int
    batch_size: int
    min_steps: int
    lr: float
    schedule: str
    weight_decay: float
    clip_norm: float | None
    test_every: int
    device: str
    precision: str
    threads: int | None
    oracle_workers: int
    checkpoint_seconds: float
    dagger_every: int
    dagger_episodes: int
    solve_ratio: float | str
    validate_every: int | str
    scored_train: int | None
    optimizer: str | Mapping[str, Any]
    neighbours: int
    shuffle: str
    stop_epoch: int | None
    patience: int | None

    def __post_init__(self) -> None:
        require_int("trainer.epochs", self.epochs)
        require_int("trainer.batch_size", self.batch_size)
        require_int("trainer.min_steps", self.min_steps)
        require_positive("trainer.lr", self.lr)
        if not isinstance(self.optimizer, Mapping) and self.optimizer not in tuple(OPTIMIZERS):
            raise ValueError(
                f"trainer.optimizer must be one of {', '.join(OPTIMIZERS)}, or a node such as "
                f"'{{_target_:torch.optim.RMSprop}}'; got {self.optimizer!r}"
            )
        if self.patience is not None:
            require_int("trainer.patience", self.patience)
        require_one_of("trainer.schedule", self.schedule, ("cosine", "constant"))
        require_non_negative("trainer.weight_decay", self.weight_decay)
        require_non_negative("trainer.checkpoint_seconds", self.checkpoint_seconds)
        require_int("trainer.test_every", self.test_every, 0)
        require_one_of("trainer.shuffle", self.shuffle, ("numpy", "torch"))
        require_int("trainer.neighbours", self.neighbours, 0, 1000)
        require_int("trainer.dagger_every", self.dagger_every, 0)
        require_int("trainer.dagger_episodes", self.dagger_episodes)
        require_one_of("trainer.precision", self.precision, ("auto", "float32", "bfloat16"))
        require_int("trainer.oracle_workers", self.oracle_workers, 1, 1024)
        require_solve_ratio("trainer.solve_ratio", self.solve_ratio)
        if self.validate_every != "auto":
            require_int("trainer.validate_every", self.validate_every)
        if self.scored_train is not None:
            require_int("trainer.scored_train", self.scored_train)
        if self.stop_epoch is not None:
            require_int("trainer.stop_epoch", self.stop_epoch, 0)
        if self.clip_norm is not None:
            require_positive("trainer.clip_norm", self.clip_norm)
        if self.threads is not None:
            require_int("trainer.threads", self.threads, 1, 1024)

    @property
    def last_epoch(self) -> int:
        """The epoch after which training ends."""
        return self.epochs if self.stop_epoch is None else min(self.epochs, self.stop_epoch)

    def uses_bfloat16(self, device: torch.device) -> bool:
        if self.precision != "auto":
            return self.precision == "bfloat16"
        if device.type == "cuda":
            return torch.cuda.is_bf16_supported(including_emulation=False)
        # Emulated bfloat16 is slower than float32.
        native = getattr(torch.cpu, "_is_avx512_bf16_supported", lambda: False)
        return device.type == "cpu" and native()

    def claim_device(self) -> torch.device:
        """Set the thread count, and return the device that the encoder runs on."""
        if self.threads is not None:
            torch.set_num_threads(self.threads)
        available = []
        if torch.cuda.is_available():
            available += ["cuda", *(f"cuda:{index}" for index in range(torch.cuda.device_count()))]
        if torch.backends.mps.is_available():
            available.append("mps")
        available.append("cpu")
        if self.device not in ("auto", *available):
            offered = ", ".join(available)
            raise InputError(f"trainer.device={self.device} is not available. Use auto, {offered}")
        torch.backends.cudnn.deterministic = True
        return torch.device(available[0] if self.device == "auto" else self.device)
