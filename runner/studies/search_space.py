"""From overrides with intervals and lists to the settings of one Optuna trial."""

from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import optuna
from hydra.core.override_parser.types import Override

from inferopt.configs.files import Config
from inferopt.learning.options.catalog import GROUPS, Catalog
from inferopt.problems import InputError
from inferopt.runner.configuration import overrides as syntax
from inferopt.runner.configuration.config import resolve
from inferopt.runner.studies.sweep import expand, values_of

# A default range runs from a setting's own value divided by this to its value times this.
SPREAD = 10


class Range(NamedTuple):
    """The values that a key is tuned over, on a log scale. They include its default."""

    default: float
    low: float
    high: float
    is_whole: bool = False

    def rounded(self, value: float) -> str:
        """Short, so that a printed setting is both readable and exactly what ran."""
        return str(round(value)) if self.is_whole else f"{value:.3g}"


def search_ranges(
    config: Config, fixed: Collection[str], config_dir: Path | None
) -> dict[str, Range]:
    """What the options' `meta.search` declares, but for the `fixed` keys.

    That is a list of keys, or a mapping from each to its two ends.
    """
    catalog, ranges = Catalog(config_dir), {}
    for group in ("layer", "loss", "model", "trainer"):
        search = catalog.meta(group, config["choices"].get(group, "default")).get("search", [])
        for key in search:
            value = config[group][key]
            if f"{group}.{key}" in fixed or isinstance(value, str | None):
                continue
            low, high = (
                search[key] if isinstance(search, dict) else (value / SPREAD, value * SPREAD)
            )
            is_whole = isinstance(search, dict) and all(type(n) is int for n in (value, low, high))
            if high > 0:
                ranges[f"{group}.{key}"] = Range(
                    value, min(low, value or low), max(high, value), is_whole
                )
    return ranges


def spread_trials(ranges: Mapping[str, Range], count: int) -> list[list[str]]:
    """The overrides of each trial: the defaults, and then the points of a Halton sequence.

    They depend on nothing but the ranges. So all methods try the same learning rates, and more
    trials only add to the earlier ones.
    """
    from scipy.stats import qmc

    keys = sorted(ranges, key=lambda key: not key.startswith("trainer."))
    trials = [[f"{key}={ranges[key].default}" for key in keys]]
    # The sequence starts with a corner and with the middle, which is the default learning rate.
    for point in 1 - qmc.Halton(len(keys), scramble=False).random(count + 1)[2:] if keys else ():
        trials.append([])
        for key, share in zip(keys, point, strict=True):
            found = ranges[key]
            trials[-1].append(
                f"{key}={found.rounded(found.low * (found.high / found.low) ** share)}"
            )
    return trials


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
        return {key: found.default for key, found in self._ranges(config).items()}

    def _ranges(self, config: Config) -> dict[str, Range]:
        return search_ranges(config, self._typed, self.config_dir) if self._uses_defaults else {}

    def draw(self, trial: optuna.Trial) -> list[str]:
        """The overrides that the trial adds to the fixed ones."""
        lines = [_suggest(trial, line, override, self.config_dir) for line, override in self.varied]
        if self._uses_defaults:
            config = resolve([*self.fixed, *lines], self.config_dir)
            for key, found in self._ranges(config).items():
                drawn = trial.suggest_float(key, found.low, found.high, log=True)
                lines.append(f"{key}={found.rounded(drawn)}")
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
