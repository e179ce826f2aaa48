"""One row of the table, and the rows of a table of scenarios."""

from dataclasses import dataclass

import numpy as np

from inferopt.problems.modelling.stack.design import Context
from inferopt.problems.stochastic_program.planner import Occasion


@dataclass(frozen=True, eq=False)
class Day:
    """An occasion to plan for.

    Attributes:
        id_header: the header of its `name`.
        features: what is known when deciding.
        realised: what the unknowns turned out to be, if the table says.
        foresight: the least cost for those, once it has been found.
        training_place: its place among the days that the forecasts were fitted to, if it is one.
        context: what the stack sees, if the model has one.
        current: the user's own forecast, if the table has one.
    """

    name: str
    id_header: str
    occasion: Occasion
    features: np.ndarray
    realised: np.ndarray | None
    foresight: float | None = None
    training_place: int | None = None
    context: Context | None = None
    current: np.ndarray | None = None


@dataclass(frozen=True, eq=False)
class Scenarios:
    """A whole table as one instance. `values` has a row for each name. `weights` add up to 1."""

    names: list[str]
    values: np.ndarray
    weights: np.ndarray
    occasion: Occasion

    def occasion_of(self, place: int) -> Occasion:
        """For one of them."""
        return self.occasion._replace(label=f"scenario '{self.names[place]}'")
