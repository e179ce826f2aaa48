"""Dynamic dispatch: at each hourly wave, which open orders leave, and on which routes."""

from inferopt.problems.dispatch.oracles.prize_collecting import PrizeCollecting
from inferopt.problems.dispatch.oracles.reference import PyVRP
from inferopt.problems.dispatch.problem import Dispatch

__all__ = ["Dispatch", "PrizeCollecting", "PyVRP"]
