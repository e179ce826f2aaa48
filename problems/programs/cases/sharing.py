"""What an exported model of a planner holds of the user's table."""

from typing import Any

from inferopt.problems.programs.cases.categories import with_names_masked
from inferopt.problems.support.names import masked


def without_names(state: dict[str, Any]) -> tuple[dict[str, Any], list[str]]:
    """The state with digests for its ids and categories, and a phrase for each thing that stays."""
    columns = {name: with_names_masked(kind) for name, kind in state["schema"]["columns"].items()}
    shared = state | {"schema": state["schema"] | {"columns": columns}}
    if "splits" in state and not state["splits"].get("is_masked"):
        ids = {split: sorted(map(masked, names)) for split, names in state["splits"]["ids"].items()}
        shared["splits"] = state["splits"] | {"ids": ids, "is_masked": True}
    return shared, [
        "your whole model file, as a matrix with its names",
        "the table's headers, with each feature's mean, deviation and range",
        "digests of its ids and categories, which confirm a right guess but show no name",
        "the regressions and forests that were fitted to it",
        *["the bounds and orderings that its unknowns always kept"] * ("invariants" in state),
    ]
