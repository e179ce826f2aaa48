"""A linear program, as the runner sees it."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from inferopt.layers.support.arguments import require_bool, require_one_of, require_positive
from inferopt.problems.contract import DataSource, Problem, Rows, Sample, Solution
from inferopt.problems.linear_program import dataset
from inferopt.problems.linear_program.baselines import inputs_of
from inferopt.problems.linear_program.inputs import FileSettings, ProgramData
from inferopt.problems.linear_program.regressions import Regressions
from inferopt.problems.modelling.encoders import LinkEncoder
from inferopt.problems.modelling.link import LinkFit
from inferopt.problems.modelling.proofs import SUM_ROUNDING, unless_too_coarse
from inferopt.problems.modelling.regression import mismatch
from inferopt.problems.modelling.start import STARTS
from inferopt.problems.programs.cases.features import Schema, marks_of
from inferopt.problems.programs.cases.files import LAYOUT
from inferopt.problems.programs.cases.instance import Case, TableData
from inferopt.problems.programs.cases.refitting import require_same_columns
from inferopt.problems.programs.cases.sense import SIGNS, require_some_activity
from inferopt.problems.programs.cases.sharing import without_names
from inferopt.problems.programs.solving.solvers import Solver
from inferopt.problems.support.deadline import Deadline
from inferopt.problems.support.errors import InputError
from inferopt.problems.support.names import natural
from inferopt.problems.tables import require_headers
from inferopt.problems.tables.table import column_key


class LinearProgram(Problem):
    """A decision gives every variable of the model. Its cost is minus a maximised objective.

    `configs/problem/linear_program.yaml` explains the arguments.
    """

    columns = ("instance", "variable", "value", "predicted_objective")
    is_reusable = True

    def __init__(
        self,
        model_file: str | None = None,
        data: Mapping[str, Any] | None = None,
        time_limit: float = 10.0,
        categorical: Sequence[str] | str = (),
        ignore: Sequence[str] | str = (),
        per_variable: bool | str = "auto",
        sense: str | None = None,
        columns: Mapping[str, str] | None = None,
        intercepts: bool = True,
        start: str = "two_stage",
        split_by: str = "auto",
        chosen: Mapping[str, Mapping[str, Any]] | None = None,
        judged_by: str = "total",
        confirm: Sequence[str] | str = (),
        constant: float | None = None,
        opposite_signs: str | None = None,
        allow_unusual: bool = False,
    ) -> None:
        if model_file is None:
            raise InputError("problem=linear_program needs problem.model_file, an MPS or LP file")
        self.model_file, self.data = str(model_file), TableData(**(data or {}))
        self.time_limit = require_positive("time_limit", time_limit)
        if per_variable != "auto":
            per_variable = require_bool("per_variable", per_variable)
        features = {
            "categorical": np.ravel(categorical).astype(str).tolist(),
            "ignore": np.ravel(ignore).astype(str).tolist(),
            "confirm": [column_key(name) for name in np.ravel(confirm).astype(str)],
            "per_variable": per_variable,
            "intercepts": require_bool("intercepts", intercepts),
        }
        self.start = require_one_of("start", start, STARTS)
        self.split_by = require_one_of("split_by", split_by, ("auto", "random", "time", "none"))
        self.sense = None if sense is None else require_one_of("sense", sense, tuple(SIGNS))
        self.headers = require_headers(columns, LAYOUT)
        settings = FileSettings(
            model_file=self.model_file,
            data=self.data,
            time_limit=self.time_limit,
            sense=self.sense,
            headers=self.headers,
            split_by=self.split_by,
            features=features,
            constant=constant,
            opposite_signs=opposite_signs,
            allow_unusual=require_bool("allow_unusual", allow_unusual),
            by_total=require_one_of("judged_by", judged_by, ("total", "mean")) == "total",
        )
        self._inputs = ProgramData(settings, self.cost)
        self._regressions = Regressions(self._inputs, self.start != "zero", dict(chosen or {}))

    @property
    def solver(self) -> Solver:
        """Of the program in the sense that the user means."""
        return self._inputs.solver

    @property
    def schema(self) -> Schema:
        """How the table becomes features."""
        return self._inputs.schema

    @property
    def listed(self) -> np.ndarray:
        """The positions, in the program, of the variables whose coefficients are predicted."""
        return self._inputs.listed

    @property
    def fixed_gains(self) -> np.ndarray:
        """The file's objective, with 0 for the predicted variables."""
        return self._inputs.fixed_gains

    def load(self, split: str) -> list[Sample]:
        samples, sizes = self._inputs.load(split), self._regressions.sizes
        # With solutions alone there is no money to add up.
        if samples and samples[0].theta_true is not None:
            self.judged_by_total = self._inputs.settings.by_total
        return [
            sample
            if sizes is None or sample.theta_true is None
            else replace(sample, theta_true=sample.theta_true / sizes.of(sample.theta_true))
            for sample in samples
        ]

    def source(self) -> DataSource:
        return self._inputs.source()

    def describe_files(self) -> list[str]:
        return self._inputs.describe()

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
        return self._inputs.state() | self._regressions.state()

    def restore(self, state: dict[str, Any]) -> None:
        self._inputs.restore(state)

    def choose_files(self, named: Collection[str], is_export: bool) -> None:
        self._inputs.meant.is_named, self._inputs.meant.is_export = "model_file" in named, is_export

    def for_export(self, state: dict[str, Any]) -> tuple[dict[str, Any], list[str]]:
        return without_names(state)

    def require_same_columns(self, state: dict[str, Any]) -> None:
        options = self._inputs.settings.features
        named = [*options["ignore"], *options["confirm"]]
        require_same_columns(Schema(**state["schema"]), self.schema, self.data.path, named)

    def refit_settings(self) -> dict[str, Any]:
        return self.data.for_every_row() | {"chosen": self._regressions.stored_choices()}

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
        if (start := self._regressions.start) is None:
            return output + self.schema.centre
        inputs = inputs_of(instances)
        theta = start.corrected(inputs, output)
        if self._regressions.sizes is not None and encoder.training:
            return theta  # as the targets are scaled too. The size changes no decision.
        return theta * torch.from_numpy(start.ridge.size(inputs)).float().to(device)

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
            found = Solution(best, cost, cost - slack if slack < np.inf else None, bool(slack == 0))
            return unless_too_coarse(found, SUM_ROUNDING * np.abs(gains) @ np.abs(best), gains)

        return {"or_tools": or_tools}

    def read(self, path: Path, to_solve: bool) -> list[Case]:
        return self._inputs.read(path, to_solve)

    def describe_input(self, instances: Sequence[Case]) -> dict[str, str]:
        return {"sense": "maximise" if self.solver.program.sense > 0 else "minimise"}

    def summarise(self, instances: Sequence[Case], decisions: Sequence[Any]) -> dict[str, Any]:
        """Adds nothing, but stops a `solve` that does nothing under a file that gives no sense."""
        program = self.solver.program
        if not (self._inputs.saved or self.sense or program.states_sense):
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
