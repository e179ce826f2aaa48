"""The policies that a model is compared with, and their tuning."""

from inferopt.problems.dispatch.baselines.by_name import Baselines

__all__ = ["Baselines"]
