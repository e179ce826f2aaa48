"""A linear program, as the runner sees it."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from inferopt.problems.contract import Rows, Solution
from inferopt.problems.linear_program import dataset
from inferopt.problems.linear_program.baselines import inputs_of
from inferopt.problems.linear_program.files import RESERVED, natural
from inferopt.problems.linear_program.instance import Case
from inferopt.problems.linear_program.regressions import ProgramRegressions
from inferopt.problems.modelling.regression import mismatch
from inferopt.problems.support.deadline import Deadline


class LinearProgram(ProgramRegressions):
    """A decision gives every variable of the model. Its cost is minus a maximised objective."""

    columns = ("instance", "variable", "value", "predicted_objective")

    def feature_count(self) -> int:
        return self.schema.count

    def entry_parameters(self) -> tuple[int, int]:
        schema, count = self.schema, len(self.schema.variables)
        has_own_weights = schema.per_variable and not schema.has_copies
        return count if has_own_weights else 1, count * schema.intercepts

    def encode(self, encoder: nn.Module, instances: Sequence[Case], device: torch.device) -> Tensor:
        features = torch.stack([self.features(case) for case in instances])
        output = encoder(features.to(device)).float()
        if self._start is None:
            return output + self.schema.centre
        inputs = inputs_of(instances)
        theta = self._start.corrected(inputs, output)
        if self._sizes is not None and encoder.training:
            return theta  # as the targets are scaled too. The size changes no decision.
        return theta * torch.from_numpy(self._start.ridge.size(inputs)).float().to(device)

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

    def methods(self) -> dict[str, Callable[[Case, float], Solution]]:
        def or_tools(case: Case, time_limit: float) -> Solution:
            gains = dataset.full_gains(self.solver.program, case.listed, np.asarray(case.gains))
            deadline, solver = Deadline(time_limit), self.solver.under(case.limits)
            # On an unbounded MILP the solver can search until its time is up.
            solver.require_bounded(gains, time_limit)
            best, slack = solver.maximise(gains, max(deadline.left, time_limit / 2))
            cost = self.cost(best, case)
            return Solution(best, cost, cost - slack if slack < np.inf else None, bool(slack == 0))

        return {"or_tools": or_tools}

    def read(self, path: Path, to_solve: bool) -> list[Case]:
        schema = None if to_solve else self.schema
        sheet = self._read_sheet(path, to_solve, schema)
        if to_solve:
            sheet.require_filled("objective")
            if not self._saved:
                self.solver = self._solver_for(sheet)
        cases = self._cases_in(sheet, schema, RESERVED)
        return [cases[k] for k in np.argsort(sheet.rows[:, 0])] if sheet.is_wide else cases

    def output_header(self, instances: Sequence[Case]) -> Sequence[str]:
        if not instances or (id_header := instances[0].id_header) is None:
            return self.columns
        names = [name for _, name in self._variables_as_typed(instances[0])]
        kinds = ("solution", "predicted_objective")
        return [id_header, *(f"{kind}:{name}" for kind in kinds for name in names)]

    def rows(self, number: int, instance: Case, decision: np.ndarray, theta: Any) -> Rows:
        program = self.solver.program
        gains = instance.gains if theta is None else theta.astype(float) * self.schema.unit
        coefficients = program.sense * dataset.full_gains(
            program, instance.listed, np.asarray(gains)
        )
        # θ is in single precision.
        digits = 15 if theta is None else 7
        rows = [
            (instance.name, name, float(decision[k]), float(f"{coefficients[k] + 0:.{digits}g}"))
            for k, name in self._variables_as_typed(instance)
        ]
        if instance.id_header is None:
            return rows
        return [(instance.name, *(row[cell] for cell in (2, 3) for row in rows))]

    def _variables_as_typed(self, case: Case) -> list[tuple[int, str]]:
        """The position and name of each of the model's variables, in the order of the output."""
        typed = dict(enumerate(self.solver.program.names))
        typed |= dict(zip(case.listed, case.variables, strict=True))
        return sorted(typed.items(), key=lambda pair: natural(pair[1]))
