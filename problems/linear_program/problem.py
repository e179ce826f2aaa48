"""A linear program, whose objective is predicted."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from inferopt.layers.support.arguments import require_bool, require_one_of
from inferopt.problems.contract import DataSource, Rows, Sample, Solution
from inferopt.problems.linear_program import dataset
from inferopt.problems.linear_program.forecasts import inputs_of
from inferopt.problems.linear_program.prices import PriceTable
from inferopt.problems.linear_program.regressions import Regressions
from inferopt.problems.modelling.encoders import LinkEncoder
from inferopt.problems.modelling.link import LinkFit
from inferopt.problems.modelling.proofs import SUM_ROUNDING, unless_too_coarse
from inferopt.problems.modelling.regression import mismatch
from inferopt.problems.modelling.start import STARTS
from inferopt.problems.programs.cases.features import Schema, marks_of
from inferopt.problems.programs.cases.files import LAYOUT
from inferopt.problems.programs.cases.instance import Case, TableData
from inferopt.problems.programs.cases.meant_program import MeantProgram
from inferopt.problems.programs.cases.planner_problem import PlannerProblem
from inferopt.problems.programs.cases.planner_table import TableSettings
from inferopt.problems.programs.cases.sense import require_some_activity
from inferopt.problems.programs.history.settings import HistorySettings
from inferopt.problems.programs.solving.solvers import Solver
from inferopt.problems.support.arguments import defaults_from
from inferopt.problems.support.deadline import Deadline
from inferopt.problems.support.names import natural
from inferopt.problems.tables import require_headers


class LinearProgram(PlannerProblem):
    """A decision gives every variable of the model. Its cost is minus a maximised objective.

    `configs/problem/linear_program.yaml` explains the arguments.
    """

    columns = ("instance", "variable", "value", "predicted_objective")
    table: PriceTable

    @defaults_from("linear_program")
    def __init__(
        self,
        model_file: Any,
        data: Mapping[str, Any],
        time_limit: float,
        categorical: Sequence[str] | str,
        ignore: Sequence[str] | str,
        per_variable: bool | str,
        sense: str | None,
        columns: Mapping[str, str],
        intercepts: bool,
        start: str,
        split_by: str,
        chosen: Mapping[str, Mapping[str, Any]],
        judged_by: str,
        confirm: Sequence[str] | str,
        constant: float | None,
        opposite_signs: str | None,
        allow_unusual: bool,
        time: Sequence[str] | str | None,
        period: str,
        series: Mapping[str, str],
        current: Mapping[str, str],
        past_only: Sequence[str],
        known_after: int | None,
        test_from: Any,
        time_zone: str | None,
        stamps: str | None,
        finer_steps: str | None,
        stack: bool,
        invariants: bool,
    ) -> None:
        meant = MeantProgram(
            model_file=model_file, sense=sense, constant=constant, opposite_signs=opposite_signs
        )
        settings = TableSettings(
            data=TableData(**data),
            time_limit=time_limit,
            categorical=categorical,
            ignore=ignore,
            confirm=confirm,
            split_by=split_by,
            headers=require_headers(columns, LAYOUT),
            allow_unusual=allow_unusual,
            history=HistorySettings(
                time=time,
                period=period,
                series=series,
                current=current,
                past_only=past_only,
                known_after=known_after,
                test_from=test_from,
                time_zone=time_zone,
                stamps=stamps,
                finer_steps=finer_steps,
                stack=stack,
                invariants=invariants,
            ),
        )
        if per_variable != "auto":
            require_bool("per_variable", per_variable)
        require_bool("intercepts", intercepts)
        self.table = PriceTable(meant, settings, self.cost, per_variable, intercepts)
        self._by_total = require_one_of("judged_by", judged_by, ("total", "mean")) == "total"
        has_start = require_one_of("start", start, STARTS) != "zero"
        self._regressions = Regressions(self.table, has_start, dict(chosen), self._by_total)

    @property
    def solver(self) -> Solver:
        """Of the program in the sense that the user means."""
        return self.table.solver

    @property
    def schema(self) -> Schema:
        """How the table becomes features."""
        return self.table.schema

    @property
    def listed(self) -> np.ndarray:
        """The positions, in the program, of the variables whose coefficients are predicted."""
        return self.table.listed

    @property
    def fixed_gains(self) -> np.ndarray:
        """The file's objective, with 0 for the predicted variables."""
        return self.table.fixed_gains

    def load(self, split: str) -> list[Sample]:
        samples, sizes = self.table.load(split), self._regressions.sizes
        # With solutions alone there is no money to add up.
        if samples and samples[0].theta_true is not None:
            self.judged_by_total = self._by_total
        return [
            sample
            if sizes is None or sample.theta_true is None
            else replace(sample, theta_true=sample.theta_true / sizes.of(sample.theta_true))
            for sample in samples
        ]

    def source(self) -> DataSource:
        return self.source_with(self.table.reference)

    def identify(self, instance: Case) -> list[Any]:
        is_solution = instance.gains is None
        known = instance.solution if is_solution else instance.gains
        halves = inputs_of([instance]), known
        return marks_of(instance.name, *halves, instance.limits, self.schema, is_solution)

    def starts_as(self) -> str | None:
        return self._regressions.starts_as

    def link_fit(self) -> LinkFit:
        """What `model=link` starts from."""
        return self._regressions.link

    def state(self) -> dict[str, Any]:
        return self.table.state() | self._regressions.state()

    def refit_settings(self) -> dict[str, Any]:
        chosen = self._regressions.stored_choices()
        return self.table.settings.data.for_every_row() | {"chosen": chosen}

    def baselines(self) -> dict[str, Callable[[Case], np.ndarray]]:
        return {**self._regressions.rules()}

    def feature_count(self) -> int:
        return self.schema.count

    def entry_parameters(self) -> tuple[int, int]:
        schema, count = self.schema, len(self.schema.variables)
        has_own_weights = schema.per_variable and not schema.has_copies
        return count if has_own_weights else 1, count * schema.intercepts

    def encode(self, encoder: nn.Module, instances: Sequence[Case], device: torch.device) -> Tensor:
        if isinstance(encoder, LinkEncoder):
            return encoder(torch.from_numpy(inputs_of(instances)).to(device)).float()
        features = torch.stack([self.features(case) for case in instances])
        output = encoder(features.to(device)).float()
        return self._regressions.corrected(instances, output, encoder.training)

    def theta_shape(self, sample: Sample) -> tuple[int]:
        return (len(self.listed),)

    def to_network(self, features: Tensor) -> Tensor:
        return features[:, 0] if self.schema.wide else features

    def cost(self, decision: np.ndarray, instance: Case) -> float:
        if instance.gains is None:
            return mismatch(decision[instance.listed], np.asarray(instance.solution))
        program = self.solver.program
        gains = dataset.full_gains(program, instance.listed, instance.gains, instance.limits)
        return -float(gains @ decision + program.offset)

    def measures(self, decision: np.ndarray, instance: Case) -> dict[str, float]:
        sign = -self.solver.program.sense
        return {} if instance.gains is None else {"objective": sign * self.cost(decision, instance)}

    def knows_cost(self, instance: Case) -> bool:
        return instance.gains is not None

    def methods(self) -> dict[str, Callable[[Case, float], Solution]]:
        def or_tools(case: Case, time_limit: float) -> Solution:
            gains = dataset.full_gains(
                self.solver.program, case.listed, np.asarray(case.gains), case.limits
            )
            deadline, solver = Deadline(time_limit), self.solver.under(case.limits)
            # On an unbounded MILP the solver can search until its time is up.
            solver.require_bounded(gains, time_limit)
            best, slack = solver.maximise(gains, max(deadline.left, time_limit / 2))
            cost = self.cost(best, case)
            found = Solution(best, cost, cost - slack if slack < np.inf else None, bool(slack == 0))
            return unless_too_coarse(found, SUM_ROUNDING * np.abs(gains) @ np.abs(best), gains)

        return {"or_tools": or_tools}

    def read(self, path: Path, to_solve: bool) -> list[Case]:
        return self.table.read(path, to_solve)

    def describe_input(self, instances: Sequence[Case]) -> dict[str, str]:
        return {"sense": "maximise" if self.solver.program.sense > 0 else "minimise"}

    def summarise(self, instances: Sequence[Case], decisions: Sequence[Any]) -> dict[str, Any]:
        """Adds nothing, but stops a `solve` that does nothing under a file that gives no sense."""
        program = self.solver.program
        if not (self.table.saved or self.table.meant.sense or program.states_sense):
            require_some_activity(program, np.array(decisions)[:, instances[0].listed])
        return {}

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
            program, instance.listed, np.asarray(gains), instance.limits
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
