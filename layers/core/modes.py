"""What lets a layer or a loss run under torch's compiler, inference mode and checkpointing."""

import hashlib
import sys
from collections import deque
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, nullcontext
from dataclasses import dataclass, field
from functools import wraps
from types import FrameType
from typing import Any, cast
from weakref import WeakKeyDictionary

import torch
from torch import Tensor, nn

from inferopt.layers.oracles.oracle import Oracle
from inferopt.layers.support.eager import Function, eager

# How many checkpointed segments of one module can wait for their backward pass.
MAX_SEGMENTS = 1000


def in_any_mode(method: Function) -> Function:
    """Decorates a module's method whose first argument is θ."""

    @wraps(method)
    def call(module: nn.Module, theta: Any, *arguments: Any, **named: Any) -> Any:
        with ExitStack() as stack:
            uncached = not module.training
            if torch.is_inference_mode_enabled():
                # Some layers differentiate inside, which `no_grad` allows and this mode does not.
                stack.enter_context(torch.inference_mode(False))
                stack.enter_context(torch.no_grad())
            elif (frame := _checkpoint_frame()) is not None:
                # Without these hooks, each inner derivative would run the whole segment again.
                hooks = torch.autograd.graph.saved_tensors_hooks(Tensor.detach, lambda kept: kept)
                stack.enter_context(hooks)
                stack.enter_context(_same_noise_again(module, theta, frame))
                uncached = True  # a pool would have grown by the time the pass is repeated
            if uncached:
                for part in module.modules():
                    if isinstance(oracle := getattr(part, "oracle", None), Oracle):
                        stack.enter_context(oracle.uncached())
            return method(module, theta, *arguments, **named)

    return eager(cast(Function, call))


@dataclass
class _Segment:
    """A module's calls within one `checkpoint(…)`: θ's digest, and the generators' states."""

    calls: list[tuple[bytes, list[Tensor]]] = field(default_factory=list)
    replayed_in: int | None = None


_segments: WeakKeyDictionary[nn.Module, deque[_Segment]] = WeakKeyDictionary()


def _checkpoint_frame() -> FrameType | None:
    frame: FrameType | None = sys._getframe()
    while frame is not None and frame.f_globals.get("__name__") != "torch.utils.checkpoint":
        frame = frame.f_back
    return frame


@contextmanager
def _same_noise_again(module: nn.Module, theta: Any, frame: FrameType) -> Iterator[None]:
    """Checkpointing repeats a forward pass, and rewinds torch's generator but not private ones."""
    found = (getattr(part, "generator", None) for part in module.modules())
    # The module that calls this one may rewind them already, and may have made it just now.
    rewound = frame.f_locals.setdefault("inferopt_rewound", set())
    generators = [one for one in found if isinstance(one, torch.Generator) and one not in rewound]
    rewound.update(generators)
    try:
        with _rewinding(module, generators, theta, frame) if generators else nullcontext():
            yield
    finally:
        rewound.difference_update(generators)


@contextmanager
def _rewinding(
    module: nn.Module, generators: list[torch.Generator], theta: Any, frame: FrameType
) -> Iterator[None]:
    digest, states = _digest(theta), [generator.get_state() for generator in generators]
    segments = _segments.setdefault(module, deque(maxlen=MAX_SEGMENTS))
    # The frame lives as long as this run of the segment, so it keeps our place in the segment.
    places = frame.f_locals.setdefault("inferopt_places", {})
    backward_pass = torch._C._current_graph_task_id()
    if backward_pass == -1:
        if module not in places:
            places[module] = _Segment()
            segments.append(places[module])
        places[module].calls.append((digest, states))
        yield
        return
    if module not in places:
        places[module] = iter(_to_replay(segments, digest, backward_pass).calls)
    for generator, state in zip(generators, next(places[module])[1], strict=True):
        generator.set_state(state)
    try:
        yield
    finally:
        for generator, state in zip(generators, states, strict=True):
            generator.set_state(state)


def _to_replay(segments: deque[_Segment], digest: bytes, backward_pass: int) -> _Segment:
    """Of segments that began with the same θ, a backward pass repeats the newest first."""
    fitting = [segment for segment in reversed(segments) if segment.calls[0][0] == digest]
    if not fitting:
        raise RuntimeError(
            "checkpointing recomputed another θ than the forward pass had, so this layer cannot "
            "repeat its noise. Call the layer outside the checkpoint"
        )
    chosen = min(fitting, key=lambda segment: segment.replayed_in == backward_pass)
    chosen.replayed_in = backward_pass
    return chosen


def _digest(theta: Any) -> bytes:
    digest = hashlib.sha256()
    for part in [theta] if isinstance(theta, Tensor) else theta:
        digest.update(torch.as_tensor(part).detach().cpu().double().numpy().tobytes())
    return digest.digest()
