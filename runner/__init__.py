"""Training, evaluation, tracking and reports, for any problem."""

from typing import Any

from inferopt.configs import released


def __getattr__(name: str) -> Any:
    return released.moved_module(__name__, name)
