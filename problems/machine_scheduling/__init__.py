"""One machine, release dates, and the sum of completion times."""

from functools import partial

from inferopt.configs import released
from inferopt.problems.machine_scheduling.instance import Jobs
from inferopt.problems.machine_scheduling.problem import MachineScheduling

__all__ = ["Jobs", "MachineScheduling"]
__getattr__ = partial(released.moved_module, __name__)
