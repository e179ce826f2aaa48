"""What can be chosen and combined, as plain data."""

from typing import Any

from inferopt.learning.options.catalog import ALL_GROUPS, Catalog
from inferopt.learning.options.combinations import ImpossibleCombination, complete


def described_options(catalog: Catalog) -> dict[str, dict[str, str]]:
    """By group, each option with its line of description."""
    return {
        group: {name: catalog.meta(group, name).get("about", "") for name in catalog.options(group)}
        for group in ALL_GROUPS
        if group != "trainer"
    }


def overview(catalog: Catalog, only_problem: str | None = None) -> dict[str, Any]:
    options = described_options(catalog)
    problems = catalog.options("problem") if only_problem is None else [only_problem]
    return {"options": options, "problems": {name: _problem(catalog, name) for name in problems}}


def _problem(catalog: Catalog, name: str) -> dict[str, Any]:
    meta = catalog.meta("problem", name)
    return {
        "defaults": complete(catalog, {"problem": name}),
        **{key: meta.get(key, []) for key in ("models", "oracles", "methods")},
        "pairs": [
            _pair(catalog, {"problem": name, "layer": layer, "loss": loss})
            for layer in catalog.options("layer")
            for loss in catalog.options("loss")
        ],
    }


def _pair(catalog: Catalog, chosen: dict[str, str]) -> dict[str, Any]:
    pair = {"layer": chosen["layer"], "loss": chosen["loss"]}
    try:
        return pair | {"trains": True, "oracle": complete(catalog, chosen)["oracle"]}
    except ImpossibleCombination as error:
        return pair | {"trains": False, "reason": str(error)}
