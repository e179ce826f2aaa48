"""From overrides with intervals and lists to the settings of one Optuna trial."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import optuna
from hydra.core.override_parser.types import Override

from inferopt.problems import InputError
from inferopt.runner.configuration import overrides as syntax
from inferopt.runner.configuration.catalog import GROUPS, Catalog
from inferopt.runner.configuration.config import Config, resolve
from inferopt.runner.sweeps.sweep import expand, values_of

# A default range runs from a setting's own value divided by this to its value times this.
SPREAD = 10


class SearchSpace:
    """Unless a value is varied, the options' `meta.search` keys are searched."""

    def __init__(self, lines: Sequence[str], config_dir: Path | None) -> None:
        pairs = list(zip(lines, syntax.parse_with_sweeps(lines), strict=True))
        self.config_dir = config_dir
        self.fixed = [line for line, override in pairs if not override.is_sweep_override()]
        self.varied = [(line, override) for line, override in pairs if override.is_sweep_override()]
        self._typed = {override.key_or_group for _, override in pairs}
        for line, override in self.varied:
            if override.key_or_group == "seed" or override.key_or_group.startswith("problem.data"):
                raise InputError(f"'{line}' would select on luck or on easier data: use a sweep")
        groups = [line for line, override in self.varied if override.key_or_group in GROUPS]
        self._uses_defaults = len(groups) == len(self.varied)
        firsts = [_first(line, override) for line, override in self.varied if line not in groups]
        #: One config for each combination of groups that can run.
        self.configs = [
            member.config for member in expand([*self.fixed, *groups, *firsts], config_dir).members
        ]
        if not self.varied and not self.defaults(self.configs[0]):
            raise InputError("there is nothing to search: give a key an interval(…) or a list")

    def defaults(self, config: Config) -> dict[str, float]:
        """The keys of the default space, with their own values."""
        catalog, found = Catalog(self.config_dir), {}
        for group in ("layer", "loss", "trainer") if self._uses_defaults else ():
            for key in catalog.meta(group, config["choices"].get(group, "default")).get(
                "search", []
            ):
                if f"{group}.{key}" not in self._typed and not isinstance(config[group][key], str):
                    found[f"{group}.{key}"] = config[group][key]
        return found

    def draw(self, trial: optuna.Trial) -> list[str]:
        """The overrides that the trial adds to the fixed ones."""
        lines = [_suggest(trial, line, override, self.config_dir) for line, override in self.varied]
        if self._uses_defaults:
            for key, value in self.defaults(
                resolve([*self.fixed, *lines], self.config_dir)
            ).items():
                drawn = trial.suggest_float(key, value / SPREAD, value * SPREAD, log=True)
                lines.append(f"{key}={drawn:.3g}")
        return lines


def _interval(line: str, override: Override) -> Any:
    interval: Any = override.value()
    if not override.is_interval_sweep():
        return None
    if interval.start >= interval.end or ("log" in interval.tags and interval.start <= 0):
        raise InputError(f"'{line}' must run upwards, and from above 0 on a log scale")
    return interval


def _first(line: str, override: Override) -> str:
    interval = _interval(line, override)
    return (
        values_of(line, override)[0]
        if interval is None
        else f"{line.split('=')[0]}={interval.start}"
    )


def _suggest(trial: optuna.Trial, line: str, override: Override, config_dir: Path | None) -> str:
    key = line.partition("=")[0]
    if (interval := _interval(line, override)) is None:
        values = [choice.partition("=")[2] for choice in values_of(line, override, config_dir)]
        return f"{key}={trial.suggest_categorical(key, values)}"
    low, high, log = interval.start, interval.end, "log" in interval.tags
    if isinstance(low, int) and isinstance(high, int):
        return f"{key}={trial.suggest_int(key, low, high, log=log)}"
    # Short, so that the printed command is both readable and exactly what ran.
    rounded = float(f"{trial.suggest_float(key, low, high, log=log):.4g}")
    return f"{key}={min(max(rounded, low), high)}"
