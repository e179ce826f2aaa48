"""The one place where a program's solvers are chosen, by its size and its structure."""

import math
from enum import Enum, auto
from functools import cached_property

from inferopt.problems.programs.solving.compiled.dense import DenseSimplex
from inferopt.problems.programs.solving.compiled.knapsack import Knapsack
from inferopt.problems.programs.solving.compiled.network import NetworkSimplex
from inferopt.problems.programs.solving.compiled.small import SmallProgram
from inferopt.problems.programs.solving.kept_model import KeptModel
from inferopt.problems.programs.solving.solvers import Solver
from inferopt.problems.programs.solving.vertex import VertexSolver

#: Rows times columns of a small program. A pivot takes this many operations.
MAX_ENTRIES = 20_000
#: In a flow, where no variable is in over two rows, a pivot changes few rows. So it may be larger.
FLOW_FACTOR, MAX_FLOW_COLUMNS = 20, 1200
#: Compiled solves with fewer matrix entries in all are done before another thread wakes.
ENTRIES_PER_THREAD = 300_000
#: A search over integer variables takes as long as an LP of about this many entries.
ENTRIES_OF_SEARCH = 15_000
# Up to so many times larger than a small one, an LP's tableau still fits in a core's own cache.
_MID_SIZE_FACTOR = 5
# With a smaller share of entries that are not 0, a sparse solver is quicker even so.
_LEAST_FILL = 0.04
# A knapsack's table of this size is filled in the time that a pool takes to answer.
_QUICK_CELLS = 50_000


class Route(Enum):
    """How a batch is solved in training, unless it is one of knapsacks."""

    #: With nothing kept from earlier solves.
    ALONE = auto()
    #: By a simplex, from each instance's last basis.
    FROM_BASES = auto()
    #: On a model that each thread keeps.
    KEPT_MODELS = auto()
    #: On a new model for each solve.
    NEW_MODELS = auto()


class SolverChoice:
    """The quickest ways to solve a `Solver`'s program. It takes over wherever they fail."""

    def __init__(self, solver: Solver) -> None:
        self._solver, self._constraints = solver, solver.constraints
        self._matrix = solver.constraints.matrix
        self._entries = math.prod(self._matrix.shape)
        self._has_integers = bool(solver.constraints.integer.any())

    def training_route(self, has_limits: bool) -> Route:
        """`has_limits` says whether some instance of the batch has limits of its own."""
        if self._solver.is_badly_scaled:  # a kept model's word would be no proof
            return Route.ALONE
        if self.simplex_is_exact and (has_limits or not self.is_small):
            return Route.FROM_BASES
        return Route.NEW_MODELS if has_limits else Route.KEPT_MODELS

    def takes_hints(self, has_limits: bool) -> bool:
        """SCIP can start from a solution. The compiled search is done before that would help."""
        return self._has_integers and (has_limits or not self.is_small)

    @cached_property
    def knapsack(self) -> Knapsack | None:
        """The dynamic program, if the program is a knapsack."""
        return Knapsack.of(self._constraints)

    @cached_property
    def is_small(self) -> bool:
        """Whether the compiled solvers are likely to be quicker than OR-Tools."""
        is_flow = not self._has_integers and self._entries and self._matrix.getnnz(0).max() <= 2
        factor = FLOW_FACTOR if is_flow and self._matrix.shape[1] <= MAX_FLOW_COLUMNS else 1
        return 0 < self._entries <= factor * MAX_ENTRIES

    @property
    def is_quick(self) -> bool:
        """Whether a solve takes no longer than a search among the earlier answers would."""
        if self.knapsack is not None:
            return self.knapsack.cells <= _QUICK_CELLS
        return self.is_small and not self._has_integers

    @property
    def simplex_is_exact(self) -> bool:
        """Whether the relaxation's optima are the program's, and one solver's word proves them."""
        return not self._has_integers and not self._solver.is_badly_scaled

    @cached_property
    def compiled_simplex(self) -> VertexSolver | None:
        """The one that is quicker than HiGHS from a nearby basis, if there is one."""
        if self.is_small:  # its solves do not repay the time to compile one
            return None
        if (network := NetworkSimplex.of(self._matrix)) is not None:
            return network
        fits = 0 < self._entries <= _MID_SIZE_FACTOR * MAX_ENTRIES
        is_filled = self._matrix.nnz >= _LEAST_FILL * self._entries
        if fits and is_filled and self._matrix.shape[1] <= MAX_FLOW_COLUMNS:
            return DenseSimplex(self._matrix)
        return None

    def new_kept_model(self) -> KeptModel | SmallProgram:
        """A model for one thread to keep."""
        kind = SmallProgram if self.is_small else KeptModel
        return kind(self._constraints, self._solver.seconds)

    @property
    def solves_per_thread(self) -> int:
        """How many solves on a kept model make it worth waking another thread."""
        if not self.is_small:
            return 1
        work = self._entries + (ENTRIES_OF_SEARCH if self._has_integers else 0)
        return max(1, ENTRIES_PER_THREAD // work)
