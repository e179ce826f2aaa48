"""Whole SPO+ trainings on generated LPs of real size.

    python benchmarks/real_size.py [transport|packing|flow]

inferopt, PyEPO and an earlier release get the same network, batches and optimiser, and a time
covers the labels and all the steps. PyEPO's best setting is its quickest with the validation gap of
its default, and ours is "auto". "HiGHS alone" is what a larger program that is no network gets.
"""

import json
import subprocess
import sys
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from unittest.mock import patch

import numpy as np
import release
from own_solver import BATCH, SAME_GAP, Bench, Result
from programs import SPLITS, Task, scaled, starting_at
from scipy import sparse

SIZES, EPOCHS, FEATURES = (96, 64, 64), 15, 5
AIMS = {"PyEPO": 1 / 3, release.COMMIT: 1.1}
#: The rows, each with its sign and right-hand side. The variables lie between 0 and 1.
Rows = tuple[sparse.csr_matrix, str, np.ndarray]


def transport(rng: np.random.Generator) -> tuple[list[Rows], int]:
    """60 plants send to 100 shops, at the least cost."""
    plants, shops = sparse.identity(60), sparse.identity(100)
    sent, received = sparse.kron(plants, np.ones(100)), sparse.kron(np.ones(60), shops)
    return [(sent, "<=", rng.uniform(0.8, 1.4, 60)), (received, ">=", rng.uniform(0.2, 1, 100))], -1


def packing(rng: np.random.Generator) -> tuple[list[Rows], int]:
    """400 products share 200 resources, for the most profit."""
    matrix = rng.uniform(0.1, 1, (200, 400)).round(3) * (rng.random((200, 400)) < 0.05)
    return [(sparse.csr_matrix(matrix), "<=", matrix.sum(1) / 4)], 1


def flow(rng: np.random.Generator, side: int = 30) -> tuple[list[Rows], int]:
    """The cheapest path across a grid."""
    step, line = sparse.eye(side, side - 1) - sparse.eye(side, side - 1, -1), sparse.identity(side)
    supply = np.zeros(side * side)
    supply[[0, -1]] = 1, -1
    return [(sparse.hstack([sparse.kron(step, line), sparse.kron(line, step)]), "=", supply)], -1


def task_of(make: Callable[..., tuple[list[Rows], int]], folder: Path) -> Task:
    """Coefficients follow PyEPO's generator: a polynomial of degree 4, with noise of ±50%."""
    blocks, sense = make(rng := np.random.default_rng(0))
    names = [f"x{k}" for k in range(blocks[0][0].shape[1])]
    lines = ["Maximize", " + ".join(names), "Subject To"]
    for matrix, sign, sides in blocks:
        for row, side in zip(sparse.csr_matrix(matrix), sides, strict=True):
            terms = [f"{a:+g} x{k}" for a, k in zip(row.data, row.indices, strict=True) if a]
            lines.append(f"{' '.join(terms)} {sign} {side:.4f}")
    (file := folder / f"{make.__name__}.lp").write_text(
        "\n".join([*lines, "Bounds", *(f"{name} <= 1" for name in names), "End"])
    )
    features = rng.normal(size=(sum(SIZES), FEATURES))
    mixed = features @ rng.integers(0, 2, (FEATURES, len(names))) / FEATURES**0.5
    sizes = ((mixed + 3) ** 4 + 1) * rng.uniform(0.5, 1.5, mixed.shape)
    data = scaled(features, sense * sizes, np.repeat(SPLITS, SIZES))
    network = partial(starting_at, data["train"][1].mean(0), FEATURES)
    return Task(make.__name__, file, names, data, network, EPOCHS * SIZES[0] // BATCH, 0.03)


def compare(task: Task) -> bool:
    """Print one task's table. Return whether the libraries agree on what they learn."""
    bench = Bench(task)
    found = {"inferopt": bench.ours("auto", 0), "inferopt, no pool": bench.ours(1, 0)}
    with patch("inferopt.problems.programs.solving.choice.SolverChoice.compiled_simplex", None):
        found["inferopt, HiGHS alone"] = Bench(task).ours("auto", 0)
    found |= {f"PyEPO, 1, {count} proc.": bench.theirs(1, count, 0) for count in (1, 2)}
    default = found["PyEPO, 1, 1 proc."]
    # Each lower share is quicker and learns less, so the first that loses quality ends the search.
    for ratio in (0.5, 0.2, 0.1, 0.05, 0.0):
        found[f"PyEPO, {ratio:g}, 2 proc."] = last = bench.theirs(ratio, 2, 0)
        if last.val_gap > SAME_GAP * default.val_gap:
            break
    good = [n for n in found if "PyEPO" in n and found[n].val_gap <= SAME_GAP * default.val_gap]
    rivals = {"PyEPO": min(good, key=lambda name: found[name].seconds)}
    if environment := release.environment():
        command = [sys.executable, __file__, task.name, "--alone"]
        printed = subprocess.run(command, env=environment, check=True, capture_output=True).stdout
        found[release.COMMIT] = Result(**json.loads(printed.splitlines()[-1]))
        rivals[release.COMMIT] = release.COMMIT
    rows, columns = bench.oracle.solver.program.matrix.shape
    print(f"\n{f'{task.name}, {rows} × {columns}':28} seconds   calls  val gap  test gap")
    for name, one in found.items():
        print(f"{name:28}{one.seconds:8.2f}{one.calls:8.0f}{one.val_gap:8.2f}%{one.test_gap:9.2f}%")
    ours = found["inferopt"]
    for rival, name in rivals.items():
        share, gaps = ours.seconds / found[name].seconds, ours.test_gap / found[name].test_gap
        print(
            f"against {name}: {share:.2f} of the time (aim {AIMS[rival]:.2f}), "
            + f"{gaps:.3f} of the gap"
            + "  MISSED" * bool(share > AIMS[rival] or gaps > SAME_GAP),
            flush=True,
        )
    return abs(found["inferopt, no pool"].test_gap / default.test_gap - 1) < SAME_GAP - 1


def main(word: str = "", alone: str = "") -> bool:
    with tempfile.TemporaryDirectory() as folder:
        tasks = [task_of(m, Path(folder)) for m in (transport, packing, flow) if word in m.__name__]
        if alone:
            print(json.dumps(vars(Bench(tasks[0]).ours("auto", 0)), default=float))
            return True
        return all(list(map(compare, tasks)))


if __name__ == "__main__":
    sys.exit(0 if main(*sys.argv[1:]) else "The results disagree.")
