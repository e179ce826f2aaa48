"""Which problem, model, oracle, layer and loss go together, from their configs' `meta`."""

from collections.abc import Iterator, Mapping
from itertools import product
from typing import Any

from inferopt.configs.files import tuned_settings
from inferopt.learning.options.build import locate
from inferopt.learning.options.catalog import Catalog
from inferopt.problems.support.errors import InputError

Choices = Mapping[str, str]

# A problem's `meta` lists its preferred options, best first, under these keys. Its `layers_for`
# may put other layers first for a loss.
PREFERENCES = {"loss": "losses", "layer": "layers", "oracle": "oracles", "model": "models"}
TARGETS = {"y_true": "target solutions", "theta_true": "the true objective"}


class ImpossibleCombination(InputError):
    pass


def choose(
    catalog: Catalog, wanted: Choices, values: Mapping[str, Any]
) -> tuple[dict[str, str], dict[str, Any]]:
    """Return an option for every group, and the settings that were tuned for that combination.

    `values` are those of the dotted keys, such as "problem.data.path".
    """
    meta = catalog.meta("problem", wanted["problem"])
    if finder := meta.get("targets_from"):
        catalog = catalog.with_targets(wanted["problem"], locate(finder)(values))
    choices = complete(catalog, wanted)
    return choices, tuned_settings(meta.get("tuned", []), {**values, **choices})


def complete(catalog: Catalog, chosen: Choices) -> dict[str, str]:
    """Fill in what was left out with options that work, or refuse with a reason and a way out."""
    for group, option in chosen.items():
        catalog.require(group, option)
    if (choices := next(_working(catalog, chosen), None)) is not None:
        return choices
    nearest = min(_candidates(catalog, chosen), key=lambda found: len(conflicts(catalog, found)))
    ways_out = []
    for group in ("oracle", "model", "layer", "loss"):
        others = {name: option for name, option in chosen.items() if name != group}
        if (choices := next(_working(catalog, others), None)) is not None:
            ways_out.append(f"{group}={choices[group]}")
    advice = " or ".join(ways_out) or f"problem={chosen['problem']} alone"
    raise ImpossibleCombination(f"{conflicts(catalog, nearest)[0]}. Use {advice}")


def conflicts(catalog: Catalog, choices: Choices) -> list[str]:
    """The reasons why a full set of choices cannot train."""
    meta = {group: catalog.meta(group, option) for group, option in choices.items()}
    typed = {group: f"{group}={option}" for group, option in choices.items()}
    reasons = [
        f"{typed[group]} does not belong to {typed['problem']}"
        for group in ("model", "oracle")
        if choices[group] not in meta["problem"].get(PREFERENCES[group], [])
        and not catalog.is_own(group, choices[group])
    ]
    kinds = meta["loss"].get("layer_kinds")
    if kinds is not None and meta["layer"].get("kind") not in kinds:
        why = meta["loss"].get("layer_reason", f"needs a layer of kind {' or '.join(kinds)}")
        reasons.append(f"{typed['loss']} cannot use {typed['layer']}: it {why}")
    for group in ("loss", "layer"):
        if why := meta["problem"].get("refuses", {}).get(choices[group]):
            reasons.append(f"{typed[group]} does not suit {typed['problem']}: {why}")
    if choices["oracle"] not in (oracles := meta["loss"].get("oracles", [choices["oracle"]])):
        reasons.append(
            f"{typed['loss']} cannot use {typed['oracle']}: it needs oracle={oracles[0]}"
        )
    if meta["loss"].get("needs_constraints") and not meta["oracle"].get("states_constraints"):
        reasons.append(
            f"{typed['loss']} cannot use {typed['oracle']}: it does not state its constraints"
        )
    stuck = meta["problem"].get("no_gradient_at_first", [])
    if choices["layer"] in stuck and meta["loss"].get("through_layer"):
        reasons.append(
            f"{typed['loss']} cannot use {typed['layer']} on {typed['problem']}: it would get no "
            "gradient, as that layer gives one solution only for an untrained model"
        )
    target = meta["loss"].get("target")
    if target is not None and target not in meta["problem"].get("targets", TARGETS):
        where = " in this data" if "targets_from" in meta["problem"] else ""
        reasons.append(
            f"{typed['loss']} needs {TARGETS[target]}, which {typed['problem']} lacks{where}"
        )
    if sign := meta["oracle"].get("needs_sign"):
        reasons += [
            f"{typed[group]} can change the sign of θ, which {typed['oracle']} cannot handle"
            for group in ("layer", "loss")
            if meta[group].get("changes_sign") in (True, sign)
        ]
    return reasons


def _working(catalog: Catalog, chosen: Choices) -> Iterator[dict[str, str]]:
    return (found for found in _candidates(catalog, chosen) if not conflicts(catalog, found))


def _candidates(catalog: Catalog, chosen: Choices) -> Iterator[dict[str, str]]:
    problem = catalog.meta("problem", chosen["problem"])

    def options(group: str, loss: str = "") -> list[str]:
        if group in chosen:
            return [chosen[group]]
        preferred = [
            *problem.get("layers_for", {}).get(loss, []),
            *problem.get(PREFERENCES[group], []),
        ]
        if group in ("layer", "loss"):
            shared = sorted(
                catalog.options(group), key=lambda name: catalog.meta(group, name).get("rank", 99)
            )
            return list(dict.fromkeys(preferred + shared))
        if not preferred:
            raise InputError(f"problem={chosen['problem']} lists no meta.{PREFERENCES[group]}")
        return preferred

    for loss in options("loss"):
        for rest in product(options("layer", loss), options("oracle"), options("model")):
            combination = zip(PREFERENCES, (loss, *rest), strict=True)
            yield {"problem": chosen["problem"], **dict(combination)}
