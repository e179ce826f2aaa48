"""A study that repeats its models, sets and tables on each of several data sets, its *cases*."""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from inferopt.runner.configuration import overrides as syntax


def missing_files(overrides_of: Mapping[str, Sequence[str]]) -> dict[str, str]:
    """The names whose overrides name a file that is not there, each with one such file."""
    return {
        name: str(override.value())
        for name, lines in overrides_of.items()
        for override in syntax.parse(lines)
        if override.key_or_group.endswith(("path", "_file"))
        and not Path(str(override.value())).expanduser().exists()
    }


def repeated(sections: Mapping[str, Any], cases: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
    """The sections once for each case, with its name for {case} and its label for {label}.

    Models and sets get the case's overrides too.
    """
    joined: dict[str, dict[str, Any]] = {section: {} for section in sections}
    for name, case in cases.items():
        text = json.dumps(sections)
        for field, value in (("{case}", name), ("{label}", case.get("label", name))):
            text = text.replace(field, json.dumps(value)[1:-1])
        for section, specs in json.loads(text).items():
            for spec in specs.values() if section in ("models", "sets") else ():
                spec["overrides"] = [*case.get("overrides", ()), *spec.get("overrides", ())]
            joined[section] |= specs
    return joined
