from types import SimpleNamespace

import numba

from inferopt.problems.support import deadline


def test_compiling_does_not_count_against_a_time_limit(monkeypatch):
    fake = SimpleNamespace(seconds=0.0, monotonic=lambda: fake.seconds)
    monkeypatch.setattr(deadline, "time", fake)
    monkeypatch.setattr(deadline._clock, "_lost", 0.0)
    limit = deadline.Deadline(10)

    def slow_to_compile():
        pass

    @numba.extending.overload(slow_to_compile)
    def _compile():
        fake.seconds += 100
        return lambda: None

    numba.njit(lambda: slow_to_compile())()
    assert fake.seconds >= 100
    fake.seconds += 4
    assert limit.left == 6
