"""Dynamic dispatch: at each hourly wave, which open orders leave, and on which routes."""

from inferopt.problems.dispatch.oracle import PrizeCollecting
from inferopt.problems.dispatch.problem import Dispatch
from inferopt.problems.dispatch.reference_oracle import PyVRP

__all__ = ["Dispatch", "PrizeCollecting", "PyVRP"]
