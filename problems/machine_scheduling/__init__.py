"""One machine, release dates, and the sum of completion times."""

from inferopt.problems.machine_scheduling.instance import Jobs
from inferopt.problems.machine_scheduling.problem import MachineScheduling

__all__ = ["Jobs", "MachineScheduling"]
