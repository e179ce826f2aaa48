"""Compiled kernels and the threads that run them.

Kernels are serial and release the GIL. Numba's own thread pool is avoided: it resets torch's
thread count and does not survive a fork.
"""

import ctypes
import os
import threading
from collections import deque
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import cache
from typing import Any, TypeVar

import numba
import torch

from inferopt.layers.support.kernel_cache import SharedCache

Item = TypeVar("Item")
Result = TypeVar("Result")

_SOFT_PAUSE = 1
_this_thread = threading.local()


def kernel(function: Callable[..., Any], **options: Any) -> Callable[..., Any]:
    """Compile on first use, and keep the machine code on disk where that is writable."""
    compiled = numba.njit(nogil=True, error_model="numpy", **options)(function)
    with suppress(RuntimeError):
        compiled._cache = SharedCache(function)
    return compiled


def summing_kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """A kernel whose sums may be reordered, which lets them use vector lanes."""
    return kernel(function, fastmath={"reassoc", "contract"})


@cache
def _pool(threads: int, process_id: int) -> ThreadPoolExecutor:
    # Keyed by process, as a forked child inherits the pool but not its threads.
    return ThreadPoolExecutor(threads, thread_name_prefix="inferopt")


def thread_map(function: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
    """Apply `function` to each item, on as many threads as torch uses."""
    waiting = deque(enumerate(items))
    threads = torch.get_num_threads()
    if threads == 1 or len(waiting) < 2 or getattr(_this_thread, "mapping", False):
        return [function(item) for _, item in waiting]
    results: list[Any] = [None] * len(waiting)

    def work() -> None:
        _this_thread.mapping = True
        try:
            while True:
                try:
                    index, item = waiting.popleft()
                except IndexError:
                    return
                results[index] = function(item)
        finally:
            _this_thread.mapping = False
            waiting.clear()  # after an error or Ctrl-C, the other threads stop too

    # The caller works as well: short jobs are half done before a sleeping thread wakes.
    helpers = [_pool(threads - 1, os.getpid()).submit(work) for _ in range(threads - 1)]
    work()
    for helper in helpers:
        helper.result()
    return results


def rest_torch_threads() -> None:
    """Stop torch's idle threads, which spin for milliseconds on the cores that a solver needs.

    Its next parallel operation starts them again. Without OpenMP 5, this does nothing.
    """
    if (pause := _openmp_pause()) is not None:
        pause(_SOFT_PAUSE)


@cache
def _openmp_pause() -> Any:
    with suppress(OSError, TypeError, AttributeError):
        return ctypes.CDLL(None).omp_pause_resource_all


def thread_slices(function: Callable[[slice], object], count: int, grain: int) -> None:
    """Cover `range(count)` with a few slices per thread, each a multiple of `grain` long."""
    grains = -(-count // grain)
    length = grain * max(1, grains // (3 * torch.get_num_threads()))
    thread_map(function, [slice(start, start + length) for start in range(0, count, length)])
