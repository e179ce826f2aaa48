"""A linear program, as the runner sees it."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from inferopt.problems.contract import Rows, Solution
from inferopt.problems.linear_program import dataset
from inferopt.problems.linear_program.files import RESERVED, natural, read_sheet
from inferopt.problems.linear_program.inputs import ProgramInputs
from inferopt.problems.linear_program.instance import Case
from inferopt.problems.modelling.regression import apply_least_squares, mismatch
from inferopt.problems.support.deadline import Deadline


class LinearProgram(ProgramInputs):
    """A decision gives every variable of the model. Its cost is minus a maximised objective."""

    columns = ("instance", "variable", "value", "predicted_objective")

    def feature_count(self) -> int:
        return self.schema.count

    def encode(self, encoder: nn.Module, instances: Sequence[Case], device: torch.device) -> Tensor:
        features = torch.stack([self.features(case) for case in instances])
        return encoder(features.to(device)).float() + self.schema.centre

    def cost(self, decision: np.ndarray, instance: Case) -> float:
        if instance.gains is None:
            return mismatch(decision[instance.listed], np.asarray(instance.solution))
        program = self.solver.program
        return -float(
            dataset.full_gains(program, instance.listed, instance.gains) @ decision + program.offset
        )

    def measures(self, decision: np.ndarray, instance: Case) -> dict[str, float]:
        sign = -self.solver.program.sense
        return {} if instance.gains is None else {"objective": sign * self.cost(decision, instance)}

    def knows_cost(self, instance: Case) -> bool:
        return instance.gains is not None

    def baselines(self) -> dict[str, Callable[[Case], np.ndarray]]:
        def least_squares(case: Case) -> np.ndarray:
            gains = self.schema.unit * apply_least_squares(
                self._fitted[1], np.asarray(case.features)
            )
            return self.solver.maximise(
                dataset.full_gains(self.solver.program, case.listed, gains)
            )[0]

        return {"least_squares": least_squares}

    def methods(self) -> dict[str, Callable[[Case, float], Solution]]:
        def or_tools(case: Case, time_limit: float) -> Solution:
            gains = dataset.full_gains(self.solver.program, case.listed, np.asarray(case.gains))
            deadline = Deadline(time_limit)
            # On an unbounded MILP the solver can search until its time is up.
            self.solver.require_bounded(gains, time_limit)
            best, slack = self.solver.maximise(gains, max(deadline.left, time_limit / 2))
            cost = self.cost(best, case)
            return Solution(best, cost, cost - slack if slack < np.inf else None, bool(slack == 0))

        return {"or_tools": or_tools}

    def read(self, path: Path, to_solve: bool) -> list[Case]:
        sheet = read_sheet(path, self._written, self.headers, needs_target=to_solve)
        if to_solve:
            sheet.table.numbers("objective")
            if not self._saved:
                self.solver = self._solver_for(sheet)
        cases = dataset.cases_of(sheet, self.solver.program, None if to_solve else self.schema)
        sheet.table.note_unused([*self._options["ignore"], *RESERVED])
        return cases

    def rows(self, number: int, instance: Case, decision: np.ndarray, theta: Any) -> Rows:
        program = self.solver.program
        gains = instance.gains if theta is None else theta.astype(float) * self.schema.unit
        coefficients = program.sense * dataset.full_gains(
            program, instance.listed, np.asarray(gains)
        )
        typed = dict(enumerate(program.names)) | dict(
            zip(instance.listed, instance.variables, strict=True)
        )
        # θ is in single precision.
        digits = 15 if theta is None else 7
        return [
            (instance.name, name, float(decision[k]), float(f"{coefficients[k] + 0:.{digits}g}"))
            for k, name in sorted(typed.items(), key=lambda pair: natural(pair[1]))
        ]
