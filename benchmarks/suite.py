"""The standard benchmarks' speed: whole SPO+ trainings against PyEPO, and tours against OR-Tools.

    python benchmarks/suite.py [tours]

Trainings have the published settings, and both sides the same network, batches and optimiser. A
time covers solving the labels and all the steps. PyEPO gets each of its OR-Tools models, with one
process and with two, and its quickest counts. This fails if the two sides' results disagree.
"""

import sys
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pyepo.func
import torch
from ortools.linear_solver import pywraplp
from ortools.sat.python import cp_model
from pyepo.data.dataset import optDataset
from pyepo.model import ort
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from torch import Tensor, nn

from inferopt.layers import SPOPlusLoss
from inferopt.learning.options.build import build
from inferopt.problems.suite import ExactOracle
from inferopt.problems.suite.problem import Benchmark
from inferopt.problems.suite.tasks.tours import Tours
from inferopt.runner.configuration.config import resolve

EPOCHS, BATCH, LEARNING_RATE = 10, 32, 0.01
# Solvers break ties in their own ways, which moves a regret by less than so many points.
SAME_REGRET = 0.3
#: From the predicted costs and the rows of the batch to the loss.
Loss = Callable[[Tensor, Tensor], Tensor]


def problem_of(*overrides: str) -> Benchmark:
    counts = "problem.data.n_train=1000", "problem.data.n_val=0"
    return build("problem", resolve([*overrides, *counts])["problem"])


def arrays(problem: Benchmark, split: str) -> tuple[Tensor, Tensor]:
    rows, dataset = problem.data.rows(split), problem.dataset
    return torch.tensor(dataset.features[rows]).float(), torch.tensor(dataset.costs[rows])


def ours(problem: Benchmark) -> Loss:
    oracle, sense = ExactOracle(problem), problem.task.sense
    true = sense * arrays(problem, "train")[1]
    loss, optima = SPOPlusLoss(oracle), torch.from_numpy(oracle.query(true.numpy()))
    return lambda costs, rows: loss(sense * costs, true[rows], optima[rows])


def theirs(model: Any, processes: int, problem: Benchmark) -> Loss:
    features, costs = arrays(problem, "train")
    labels, loss = optDataset(model, features, costs), pyepo.func.SPOPlus(model, processes)
    return lambda predicted, rows: loss(
        predicted, costs[rows], labels.sols[rows], labels.objs[rows]
    )


def train(
    problem: Benchmark, make_loss: Callable[[Benchmark], Loss], epochs: int = EPOCHS
) -> tuple[float, float]:
    """The seconds, and the normalised test regret in percent."""
    features, task = arrays(problem, "train")[0], problem.task
    torch.manual_seed(0)
    network = nn.Linear(features.shape[1], task.entries)
    optimizer = torch.optim.Adam(network.parameters(), LEARNING_RATE)
    batches = [rows for _ in range(epochs) for rows in torch.randperm(len(features)).split(BATCH)]
    start = time.perf_counter()
    loss = make_loss(problem)
    for rows in batches:
        optimizer.zero_grad()
        loss(network(features[rows]), rows).backward()
        optimizer.step()
    seconds = time.perf_counter() - start
    features, costs = arrays(problem, "test")
    true, predicted = (task.sense * c.detach().double().numpy() for c in (costs, network(features)))
    best, reached = ((task.solve(theta) * true).sum(1) for theta in (true, predicted))
    return seconds, 100 * (best - reached).sum() / np.abs(best).sum()


def compare_trainings(problem: Benchmark, models: dict[str, Any], aim: int) -> bool:
    train(problem, ours, epochs=1)  # compiles
    seconds, regret = train(problem, ours)
    print(f"{problem.source().description}\n  inferopt: {seconds:.2f} s, regret {regret:.2f}%")
    rivals = {
        f"{name}, {processes} of its processes": partial(theirs, model, processes)
        for name, model in models.items()
        for processes in (1, 2)
    }
    # One epoch is enough to tell which is quickest.
    quickest = min(rivals, key=lambda name: train(problem, rivals[name], epochs=1)[0])
    their_seconds, their_regret = train(problem, rivals[quickest])
    print(f"  PyEPO with {quickest}: {their_seconds:.2f} s, regret {their_regret:.2f}%")
    print(f"  {their_seconds / seconds:.1f} times faster (aim: {aim})")
    return abs(regret - their_regret) <= SAME_REGRET


def with_subtour_cuts(backend: str, tours: Tours, costs: np.ndarray) -> float:
    solver = pywraplp.Solver.CreateSolver(backend)
    solver.SuppressOutput()
    chosen = [solver.BoolVar("") for _ in costs]

    def constrain(edges: np.ndarray, lower: float, upper: float) -> None:
        row = solver.Constraint(lower, upper)
        for edge in edges.tolist():
            row.SetCoefficient(chosen[edge], 1)

    for variable, cost in zip(chosen, costs.tolist(), strict=True):
        solver.Objective().SetCoefficient(variable, cost)
    for city in tours.degrees:
        constrain(city.indices, 2, 2)
    exact = pywraplp.MPSolverParameters()
    exact.SetDoubleParam(exact.RELATIVE_MIP_GAP, 0)
    while True:
        solver.Solve(exact)
        is_used = np.array([variable.solution_value() > 0.5 for variable in chosen])
        graph = np.ones(tours.cities), tuple(tours.edges[is_used].T)
        count, part = connected_components(sparse.csr_matrix(graph, (tours.cities,) * 2), False)
        if count == 1:
            return float(costs @ is_used)
        for members in part == np.arange(count)[:, None]:
            constrain(np.flatnonzero(tours.within(members[None])[0]), 0, int(members.sum()) - 1)


def with_a_circuit(tours: Tours, costs: np.ndarray) -> float:
    model, solver = cp_model.CpModel(), cp_model.CpSolver()
    arcs = [
        (*ends, model.new_bool_var(""))
        for i, j in tours.edges.tolist()
        for ends in ((i, j), (j, i))
    ]
    model.add_circuit(arcs)
    # The costs have four decimals.
    whole = np.repeat(costs * 1e4, 2).round().astype(int).tolist()
    model.minimize(cp_model.LinearExpr.weighted_sum([arc[2] for arc in arcs], whole))
    solver.parameters.num_workers, solver.parameters.max_time_in_seconds = 1, 5
    solver.solve(model)
    return solver.objective_value / 1e4


def compare_tours(cities: int, count: int, aim: int) -> bool:
    """One solve at a time, on one thread. Ours includes the check of its answer."""
    problem, tours = problem_of("problem=tsp", f"problem.size={cities}"), Tours(cities)
    instances = problem.dataset.costs[:count].astype(float)
    solvers: dict[str, Callable[[np.ndarray], float]] = {
        "inferopt": lambda costs: float(tours.solve(-costs[None])[0] @ costs),
        "SCIP": partial(with_subtour_cuts, "SCIP", tours),
        "HiGHS": partial(with_subtour_cuts, "HIGHS", tours),
        "CBC": partial(with_subtour_cuts, "CBC", tours),
        "CP-SAT": partial(with_a_circuit, tours),
    }
    times, lengths = {}, []
    for name, solve in solvers.items():
        # A rival is stopped once it has taken longer than the quickest so far did for all.
        allowed = min(list(times.values())[1:], default=np.inf)
        solve(instances[0])
        start, found = time.perf_counter(), []
        while len(found) < count and time.perf_counter() - start < allowed:
            found.append(solve(instances[len(found)]))
        if len(found) == count:
            times[name] = time.perf_counter() - start
            lengths.append(found)
    shown = (
        f"{n} {1e3 * times[n] / count:.3g} ms" if n in times else f"{n} slower" for n in solvers
    )
    own, best = times["inferopt"], min(list(times.values())[1:])
    print(f"One tour of {cities} cities: {', '.join(shown)}")
    print(f"  {best / own:.1f} times faster than the best of those (aim: {aim})", flush=True)
    return np.allclose(lengths, lengths[0], rtol=2e-4)


def main() -> bool:
    agreements = [compare_tours(20, 100, aim=20), compare_tours(50, 40, aim=10)]
    if "tours" in sys.argv:
        return all(agreements)
    grids = {"GLOP": ort.shortestPathModel((5, 5)), "CP-SAT": ort.shortestPathCpModel((5, 5))}
    agreements.append(compare_trainings(problem_of("problem=grid_path"), grids, aim=5))
    knapsack = problem_of("problem=knapsack")
    weights = knapsack.dataset.constants["weights"]
    packings = {
        "SCIP": ort.knapsackModel(weights, [2000] * 2),
        "CBC": ort.knapsackModel(weights, [2000] * 2, solver="cbc"),
        "CP-SAT": ort.knapsackCpModel(weights, [2000] * 2),
    }
    agreements.append(compare_trainings(knapsack, packings, aim=10))
    return all(agreements)


if __name__ == "__main__":
    sys.exit(0 if main() else "The results disagree.")
