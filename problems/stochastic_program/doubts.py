"""Where a table of days and its model file may not mean the same."""

from collections.abc import Collection

import numpy as np

from inferopt.problems.programs.cases.limits import known_costs, limits_of
from inferopt.problems.programs.cases.meant_program import Evidence
from inferopt.problems.programs.cases.sense import is_negated
from inferopt.problems.programs.cases.signs import ColumnSign, sign_of, signs_of_limits
from inferopt.problems.programs.model_files.program import Program
from inferopt.problems.stochastic_program.planner import Occasion, Planner
from inferopt.problems.stochastic_program.stages import Stages
from inferopt.problems.stochastic_program.table import DayTable
from inferopt.problems.support.errors import InputError
from inferopt.problems.tables.layout import as_setting
from inferopt.problems.tables.table import column_key

# A column is taken for a cost if its usual size is within this factor of the file's coefficient.
_LIKE_A_COST = 3
_TRIED_DAYS = 12


def evidence_in(table: DayTable, written: Program) -> Evidence:
    """What the table's signs say of the model file's."""
    values, signs = table.values(), signs_of_limits(table.sheet, written)
    costs = known_costs(table.sheet)
    for place, (row, variable) in enumerate(table.unknowns):
        if row is not None:
            name = None if variable is None else written.names[variable]
            header = table.sheet.variables[place]
            signs.append(
                ColumnSign(header, written.row_names[row], name, sign_of(values[:, place]))
            )
        elif variable is not None:
            costs[variable] = float(np.median(np.nan_to_num(values[:, place])))
    negated = is_negated(written, list(costs), np.array([[*costs.values()]])) if costs else False
    return Evidence([written.names[variable] for variable in costs], negated, signs)


def refuse_past_plans(stages: Stages, table: DayTable, confirmed: Collection[str]) -> None:
    """A column named after a first-stage variable is its cost, but often holds what was planned."""
    program, values = stages.written, table.values()
    for place, (row, variable) in enumerate(table.unknowns):
        if row is not None or variable is None or variable not in stages.first:
            continue
        header, in_file = table.sheet.variables[place], abs(program.gains[variable])
        usual = float(np.median(np.abs(values[:, place])))
        is_like_a_cost = in_file / _LIKE_A_COST <= usual <= in_file * _LIKE_A_COST
        if not is_like_a_cost and column_key(header) not in confirmed:
            raise table.sheet.table.header_error(
                f"{header} would be read as what a unit turned out to cost, but is about "
                f"{usual:g}, where the model file has {in_file:g}. If it holds past plans, add "
                f"{as_setting('ignore', header)}. If it is a cost, add "
                f"{as_setting('confirm', header)}"
            )


def do_unknowns_matter(planner: Planner, table: DayTable) -> bool:
    """Under the wrong sense they do not: it is best to sell nothing, whatever the demand."""
    scenarios = np.unique(table.values(), axis=0)
    scenarios = scenarios[:: -(-len(scenarios) // _TRIED_DAYS)]
    occasion = Occasion(limits=limits_of(table.sheet, planner.stages.written)[0])
    try:
        answers = [planner.best(scenario[None], occasion) for scenario in scenarios]
    except InputError:  # which is reported later, with the name of its day
        return True
    outcomes = np.array([[answer.cost, *answer.plan] for answer in answers])
    if len(outcomes) == 1:
        return bool(outcomes.any())
    return bool((np.ptp(outcomes, axis=0) > 1e-9 * np.abs(outcomes).max(0)).any())
