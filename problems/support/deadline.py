"""The time limit of a classical method. Time spent compiling kernels does not count."""

import threading
import time

from numba.core import event


class _SolvingClock(event.Listener):
    """Stands still while any thread compiles, or a first run would cache worse labels."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._compilations, self._stopped_at, self._lost = 0, 0.0, 0.0

    def now(self) -> float:
        with self._lock:
            return (self._stopped_at if self._compilations else time.monotonic()) - self._lost

    def on_start(self, _: object) -> None:
        with self._lock:
            if self._compilations == 0:
                self._stopped_at = time.monotonic()
            self._compilations += 1

    def on_end(self, _: object) -> None:
        with self._lock:
            if self._compilations == 1:
                self._lost += time.monotonic() - self._stopped_at
            self._compilations = max(0, self._compilations - 1)


_clock = _SolvingClock()
event.register("numba:compiler_lock", _clock)


class Deadline:
    def __init__(self, seconds: float) -> None:
        self._end = _clock.now() + seconds

    @property
    def left(self) -> float:
        return max(0.0, self._end - _clock.now())

    @property
    def passed(self) -> bool:
        return self.left == 0
