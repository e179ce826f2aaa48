"""Stochastic vehicle scheduling: chain timed tasks into routes along which delays propagate."""

from inferopt.problems.vehicle_scheduling.instance import Timetable
from inferopt.problems.vehicle_scheduling.oracle import Assignment, MinCostFlow
from inferopt.problems.vehicle_scheduling.problem import VehicleScheduling

__all__ = ["Assignment", "MinCostFlow", "Timetable", "VehicleScheduling"]
