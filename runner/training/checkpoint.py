"""A trainer's state between two epochs, and the files that keep it."""

import hashlib
import json
import os
import shutil
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any

import torch
from filelock import FileLock, Timeout
from safetensors.torch import load, save
from torch import Tensor

from inferopt.configs.files import Config
from inferopt.learning.callbacks import Callback
from inferopt.learning.model import DecisionModel
from inferopt.learning.scoring.metrics import Metrics
from inferopt.learning.storage import migration
from inferopt.learning.training.trainer import Trainer
from inferopt.problems import InputError
from inferopt.problems.support.atomic import replacing
from inferopt.problems.support.progress import stderr
from inferopt.runner.runs import store
from inferopt.runner.runs.tracking import Pruned

KEPT = 2
_DIGEST_BYTES = 32


@dataclass(frozen=True)
class Snapshot:
    """A copy, which an epoch that is cut short cannot spoil."""

    tensors: dict[str, Tensor]
    facts: dict[str, Any]

    @classmethod
    def of(cls, trainer: Trainer) -> "Snapshot":
        oracle, device = trainer.pipeline.oracle, trainer.pipeline.device
        parts = {
            "encoder": trainer.pipeline.encoder.state_dict(),
            "criterion": trainer.criterion.state_dict(),
            "best": trainer.best_weights,
            "starts": {name: torch.from_numpy(a) for name, a in oracle.warm_starts().items()},
            "random": {"cpu": torch.get_rng_state()},
        }
        outlines = {}
        for index, state in trainer.optimizer.state_dict()["state"].items():
            found = parts.setdefault(f"adam{index}", {})
            outlines[index] = {name: _outline(value, name, found) for name, value in state.items()}
        if trainer.demonstrations is not None:
            parts["dagger"] = trainer.demonstrations.state_dict()
        if trainer.cache is not None:
            parts["pool"] = trainer.cache.state_dict()
        if device.type == "cuda":
            parts["random"]["cuda"] = torch.cuda.get_rng_state(device)
        tensors = {
            f"{part}/{name}": value.to("cpu", copy=True).contiguous()
            for part, values in parts.items()
            for name, value in values.items()
        }
        facts = {
            "format_version": migration.FORMAT_VERSION,
            "history": list(trainer.history),
            "best_epoch": trainer.best_epoch,
            "optimizer": outlines,
            "calls": [oracle.calls, oracle.evaluation_calls],
        }
        return cls(tensors, facts)

    def restore(self, trainer: Trainer) -> None:
        parts: dict[str, dict[str, Tensor]] = {"criterion": {}}
        for key, value in self.tensors.items():
            part, name = key.split("/", 1)
            parts.setdefault(part, {})[name] = value
        pipeline, adam = trainer.pipeline, trainer.optimizer.state_dict()
        try:
            pipeline.encoder.load_state_dict(parts["encoder"])
        except RuntimeError as error:
            raise InputError(
                "the features have changed since this run began, so its checkpoint no longer fits "
                "the model. Train again"
            ) from error
        trainer.criterion.load_state_dict(parts["criterion"])
        if trainer.demonstrations is not None:
            trainer.demonstrations.load_state_dict(parts["dagger"])
        if trainer.cache is not None:
            trainer.cache.load_state_dict(parts["pool"])
        starts = {name: tensor.numpy() for name, tensor in parts.get("starts", {}).items()}
        pipeline.oracle.restore_warm_starts(starts)
        outlines = {int(index): one for index, one in self.facts.get("optimizer", {}).items()}
        for index, weights in enumerate(trainer.parameters):
            tensors = parts.get(f"adam{index}", {})
            for name, outline in outlines.get(index, {name: name for name in tensors}).items():
                value = _filled(outline, tensors)
                # Adam rounds differently on tensors that are laid out otherwise than their weights.
                if isinstance(value, Tensor) and name != "step" and value.shape == weights.shape:
                    value = torch.empty_like(weights).copy_(value)
                adam["state"].setdefault(index, {})[name] = value
        trainer.optimizer.load_state_dict(adam)
        torch.set_rng_state(parts["random"]["cpu"])
        if pipeline.device.type == "cuda" and "cuda" in parts["random"]:
            torch.cuda.set_rng_state(parts["random"]["cuda"], pipeline.device)
        trainer.history, trainer.best_weights = list(self.facts["history"]), parts["best"]
        trainer.best_epoch = self.facts["best_epoch"]
        trainer.seconds = trainer.history[-1]["train_seconds"]
        pipeline.oracle.calls, pipeline.oracle.evaluation_calls = self.facts["calls"]


def _outline(value: Any, name: str, tensors: dict[str, Tensor]) -> Any:
    """A part of an optimiser's state as JSON, in which each tensor is its name among `tensors`."""
    if isinstance(value, Tensor):
        tensors[name] = value
        return name
    if isinstance(value, list | tuple):
        return [_outline(item, f"{name}.{place}", tensors) for place, item in enumerate(value)]
    return value


def _filled(outline: Any, tensors: dict[str, Tensor]) -> Any:
    if isinstance(outline, list):
        return [_filled(item, tensors) for item in outline]
    return tensors.get(outline, outline) if isinstance(outline, str) else outline


class Checkpoints(Callback):
    """One run's folder. A file is the SHA-256 of the rest, a line of JSON, then safetensors."""

    def __init__(self, run_id: str) -> None:
        self.run_id, self.folder = run_id, store.state_folder() / "checkpoints" / run_id
        self._unsaved: Snapshot | None = None
        self._saved_at = time.monotonic()

    @contextmanager
    def owned(self, wait: bool) -> Iterator[None]:
        """One process trains a run at a time. The lock goes with the process, however it ends."""
        lock = FileLock(self.folder / "lock")
        try:
            while not lock.is_locked:
                # The owner that this one waits for deletes the folder when it has finished.
                self.folder.mkdir(parents=True, exist_ok=True)
                with suppress(FileNotFoundError):
                    lock.acquire(timeout=-1 if wait else 0)
        except Timeout:
            raise InputError(f"run {self.run_id} is still training in another process") from None
        try:
            yield
        finally:
            lock.release()

    def on_start(self, model: DecisionModel) -> None:
        if snapshot := self.newest(model.training_.recipe.config):
            snapshot.restore(model.training_.trainer)

    def on_epoch(self, model: DecisionModel, epoch: int, metrics: Metrics) -> None:
        self.note(model.training_.trainer)

    def on_failure(self, model: DecisionModel, error: BaseException) -> None:
        if isinstance(error, Pruned):
            self.discard()
            return
        with suppress(InputError):  # the disk may be what failed, which must not hide the error
            self.save()

    def note(self, trainer: Trainer) -> None:
        self._unsaved = Snapshot.of(trainer)
        if time.monotonic() - self._saved_at >= trainer.settings.checkpoint_seconds:
            self.save()

    def save(self) -> None:
        if (snapshot := self._unsaved) is None:
            return
        body = json.dumps(snapshot.facts).encode() + b"\n" + save(snapshot.tensors)
        path = self.folder / f"epoch_{len(snapshot.facts['history']) - 1:08}.checkpoint"
        try:
            with replacing(path) as temporary, temporary.open("wb") as file:
                file.write(hashlib.sha256(body).digest() + body)
                file.flush()
                os.fsync(file.fileno())
        except OSError as error:
            raise InputError(
                f"cannot write a checkpoint in {self.folder}: {error.strerror}"
            ) from error
        for old in [file for file in self._files() if file <= path][KEPT:]:
            old.unlink()
        self._unsaved, self._saved_at = None, time.monotonic()

    def newest(self, config: Config) -> Snapshot | None:
        """The last one that is whole, or None if the run never wrote any."""
        for path in (files := self._files()):
            content = path.read_bytes()
            digest, body = content[:_DIGEST_BYTES], content[_DIGEST_BYTES:]
            if hashlib.sha256(body).digest() != digest:
                stderr.print(f"Warning: the checkpoint {path} is damaged.", style="yellow")
                continue
            line, _, tensors = body.partition(b"\n")
            facts = json.loads(line)
            version = migration.require_readable(facts["format_version"], path)
            named = {
                migration.checkpoint_key_today(key, version, config): tensor
                for key, tensor in load(tensors).items()
            }
            return Snapshot(named, facts)
        if files:
            raise InputError(
                f"every checkpoint of run {self.run_id} is damaged. Delete {self.folder}, and the "
                "run will resume from its start"
            )
        return None

    def discard(self) -> None:
        shutil.rmtree(self.folder, ignore_errors=True)

    def _files(self) -> list[Any]:
        return sorted(self.folder.glob("epoch_*.checkpoint"), reverse=True)
