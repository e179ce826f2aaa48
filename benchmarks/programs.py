"""Three linear programs with data, each as a model file for us and as a kept model for PyEPO."""

import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import torch
from ortools.linear_solver import pywraplp
from pyepo import EPO
from pyepo.data.shortestpath import genData
from pyepo.model.ort import optOrtModel, shortestPathModel
from torch import Tensor, nn

from inferopt.problems.programs.model_files.program import Program, read_program

SPLITS = ("train", "val", "test")


@dataclass
class Task:
    """`data` has each split's features and true θ, which is maximised."""

    name: str
    model_file: Path
    variables: list[str]
    data: dict[str, tuple[np.ndarray, np.ndarray]]
    network: Callable[[], nn.Module]
    steps: int
    lr: float

    def for_pyepo(self) -> optOrtModel:
        return KeptProgram(read_program(self.model_file), self.variables)


class KeptProgram(optOrtModel):
    """The same solvers as ours, SCIP or GLOP, kept between solves as PyEPO's own models are."""

    modelSense = EPO.MAXIMIZE

    def __init__(self, program: Program, variables: list[str]) -> None:
        self.program, self.variables = program, variables
        super().__init__("scip" if program.integer.any() else "glop")
        if not program.integer.any():
            # The setting that our oracle uses, which is quicker than OR-Tools' default.
            self._model.SetSolverSpecificParametersAsString("use_preprocessing: false")

    def get_config(self) -> dict:
        return {"program": self.program, "variables": self.variables}

    def _getModel(self) -> tuple[pywraplp.Solver, dict]:
        program, solver = self.program, pywraplp.Solver.CreateSolver(self.solver.upper())
        columns = zip(*program.bounds.tolist(), program.integer.tolist(), strict=True)
        x = [solver.Var(lower, upper, is_integer, "") for lower, upper, is_integer in columns]
        for row, bounds in zip(program.matrix, program.row_bounds.T.tolist(), strict=True):
            constraint = solver.Constraint(*bounds)
            for column, value in zip(row.indices, row.data, strict=True):
                constraint.SetCoefficient(x[column], value)
        return solver, {name: x[program.find(name)] for name in self.variables}


class SharedLinear(nn.Linear):
    def forward(self, features: Tensor) -> Tensor:
        return super().forward(features).squeeze(-1)


def starting_at(means: np.ndarray, inputs: int) -> nn.Module:
    """A linear model whose first prediction is each variable's mean."""
    network = nn.Linear(inputs, len(means))
    with torch.no_grad():
        network.weight.zero_()
        network.bias.copy_(torch.from_numpy(means))
    return network


def scaled(features: np.ndarray, theta: np.ndarray, splits: np.ndarray) -> dict:
    train = splits == "train"
    rows = features[train].reshape(-1, features.shape[-1])
    features = np.nan_to_num((features - np.nanmean(rows, 0)) / np.nanstd(rows, 0))
    arrays = features.astype(np.float32), (theta / theta[train].std()).astype(np.float32)
    return {split: tuple(array[splits == split] for array in arrays) for split in SPLITS}


def knapsack(data: Path) -> Task:
    """Real Irish electricity prices: 48 slots a day."""
    table = pd.read_csv(data / "energy" / "days.csv")
    days, names = table.instance.nunique(), [f"slot{k}" for k in range(48)]
    assert table.variable.tolist() == names * days
    features = table.drop(columns=["instance", "variable", "split", "objective"]).to_numpy(float)
    theta, splits = table.objective.to_numpy().reshape(days, 48), table.split.to_numpy()[::48]
    split_data = scaled(features.reshape(days, 48, -1), theta, splits)
    file = data / "energy" / "knapsack.lp"
    return Task("knapsack", file, names, split_data, lambda: SharedLinear(8, 1), 430, 0.05)


def battery(data: Path) -> Task:
    """Real PJM prices. Each day's are divided by their mean size, so that days weigh the same."""
    names = [f"sold_{hour}" for hour in range(24)]
    table = pd.read_csv(data / "battery" / "days.csv").dropna(subset=names)
    for prefix in ("sold_", "yesterday_", "last_week_"):
        prices = table.filter(like=prefix)
        table[prices.columns] = prices.div(prices.abs().mean(axis=1), axis=0)
    features = pd.get_dummies(table.drop(columns=["date", "split", *names])).to_numpy(float)
    split_data = scaled(features, table[names].to_numpy(), table.split.to_numpy())
    file, width = data / "battery" / "battery.lp", features.shape[1]
    network = partial(starting_at, split_data["train"][1].mean(0), width)
    return Task("battery", file, names, split_data, network, 800, 0.02)


def grid(data: Path, side: int = 20) -> Task:
    """PyEPO's generator of shortest paths. A 20×20 grid has 35 billion of them."""
    arcs = shortestPathModel((side, side)).arcs
    names = [f"arc{k}" for k in range(len(arcs))]
    lines = ["Maximize", " " + " + ".join(names), "Subject To"]
    for node in range(side * side):
        terms = [
            f"{'+' if tail == node else '-'} {name}"
            for name, (tail, head) in zip(names, arcs, strict=True)
            if node in (tail, head)
        ]
        lines.append(f" {' '.join(terms)} = {(node == 0) - (node == side * side - 1)}")
    file = Path(tempfile.mkdtemp()) / "grid.lp"
    file.write_text("\n".join([*lines, "Bounds", *(f" {name} <= 1" for name in names), "End"]))
    features, costs = genData(1000, 5, (side, side), deg=4, noise_width=0.5)
    split_data = scaled(features, -costs, np.repeat(SPLITS, [400, 200, 400]))
    network = partial(starting_at, split_data["train"][1].mean(0), 5)
    return Task("grid", file, names, split_data, network, 400, 0.03)
