"""A compiled search for routes with time windows, prizes and release times.

It is the string removal of Christiaens and Vanden Berghe (2020), "Slack Induction by String
Removals for Vehicle Routing Problems", extended to orders that may stay unserved.
"""

from inferopt.problems.dispatch.search.annealing import search, search_for
from inferopt.problems.dispatch.search.task import Task, make_task

__all__ = ["Task", "make_task", "search", "search_for"]
