"""What a benchmark compares: from the command line or from a study's file, and back to a file."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, replace
from itertools import product
from pathlib import Path

import yaml

from inferopt.layers.support.arguments import require_int
from inferopt.learning.options.own_class import is_own
from inferopt.problems.support.errors import InputError
from inferopt.runner.configuration import overrides as syntax
from inferopt.runner.reproduce.study import FILE_KEYS, Spec, key_of, require_keys
from inferopt.runner.studies.sweep import MAX_RUNS, values_of

YAML_HEADER = "# To run this study again, from the same folder: inferopt reproduce FILE.yaml"
_METHOD_GROUPS = ("loss", "layer", "model")
_FIRST_IN_NAME = {"problem": 0, "loss": 0, "model": 1}
# The trainer's keys that belong to a method. All others are the same for every method.
_OF_METHOD = ("trainer.lr", "trainer.neighbours", "trainer.solve_ratio")


@dataclass(frozen=True, kw_only=True)
class Benchmark:
    """Each of `methods` is tuned and trained on each of `problems`. Both are overrides, by name.

    Attributes:
        seeds_for: the problems that get another number of seeds.
        overrides: for all of them. Each goes to the problems and methods that have its key.
        optional: the problems that are left out, with a note, where their files are missing.
    """

    name: str
    title: str = "Benchmark"
    about: str = ""
    seeds: int = 5
    seeds_for: dict[str, int] = field(default_factory=dict)
    trials: int = 6
    problems: dict[str, list[str]] = field(default_factory=dict)
    methods: dict[str, list[str]]
    overrides: list[str] = field(default_factory=list)
    optional: list[str] = field(default_factory=list)
    config_dir: str | None = None

    def __post_init__(self) -> None:
        try:
            for seeds in (self.seeds, *dict(self.seeds_for).values()):
                require_int("seeds", seeds, 1, 1000)
            require_int("trials", self.trials, 1, 1000)
        except (TypeError, ValueError) as error:
            raise InputError(str(error)) from error
        for key, named in (("problems", self.problems), ("methods", self.methods)):
            if not (isinstance(named, dict) and named and all(map(_are_lines, named.values()))):
                raise InputError(
                    f"the study {self.name}: {key} must map names to lists of overrides"
                )
        if not _are_lines(self.overrides):
            raise InputError(
                f"the study {self.name}: overrides must be a list, such as [trainer.epochs=5]"
            )
        if len(self.problems) * len(self.methods) * (self.seeds + self.trials - 1) > MAX_RUNS:
            raise InputError(f"this benchmark is over the limit of {MAX_RUNS:,} runs")

    @classmethod
    def from_overrides(
        cls, lines: Sequence[str], seeds: int, trials: int, config_dir: Path | None
    ) -> "Benchmark":
        """Lists of values make several problems or several methods, according to their key."""
        axes: dict[bool, list[list[str]]] = {True: [], False: []}
        shared = []
        for line, override in zip(lines, syntax.parse_with_sweeps(lines), strict=True):
            key, is_list = override.key_or_group, override.is_sweep_override()
            is_problem = key.split(".")[0] in ("problem", "experiment")
            if is_list and not (
                is_problem or key.split(".")[0] in _METHOD_GROUPS or key in _OF_METHOD
            ):
                advice = "use --seeds" if key == "seed" else "run one benchmark for each value"
                raise InputError(f"'{line}': all methods get the same {key}, so {advice}")
            if is_list or key in ("problem", "experiment", "loss"):
                axes[is_problem].append(
                    values_of(line, override, config_dir) if is_list else [line]
                )
            else:
                shared.append(line)
        if not axes[True] or not {"loss", "model"} & set(map(key_of, lines)):
            raise InputError(
                "name the problems and the losses or the networks, as in problem=grid_path "
                "loss=spo_plus,two_stage model=linear,mlp"
            )
        if not axes[False]:  # one network, with the default loss
            axes[False] = [[line for line in shared if key_of(line) == "model"]]
            shared = [line for line in shared if key_of(line) != "model"]
        return cls(
            name="study",
            seeds=seeds,
            trials=trials,
            problems=_named(axes[True]),
            methods=_named(axes[False]),
            overrides=shared,
            config_dir=str(config_dir) if config_dir else None,
        )

    @classmethod
    def from_file(cls, name: str, content: Spec, lines: Sequence[str], quick: bool) -> "Benchmark":
        """`with_files` in a file is the one problem to take where the user names a program."""
        require_keys(content, cls, name, ["quick", "with_files"])
        content = {"title": name, **content}
        smaller, own = content.pop("quick", []), content.pop("with_files", None)
        if own and FILE_KEYS & set(map(key_of, lines)):
            content |= {"problems": own, "optional": []}
        if quick:
            content |= {"seeds": 1, "seeds_for": {}, "trials": 1}
        loaded = cls(name=name, **content)
        return replace(loaded, overrides=[*loaded.overrides, *(smaller if quick else []), *lines])

    def as_yaml(self) -> str:
        """The file that `inferopt reproduce` runs."""
        content = {key: value for key, value in asdict(self).items() if value and key != "name"}
        text = yaml.safe_dump(content, sort_keys=False, allow_unicode=True, default_flow_style=None)
        return f"{YAML_HEADER}\n{text}"


def word_for(line: str, with_file: bool = False) -> str:
    """How an override shows in a name, such as `cave` or `kind=exact`."""
    [override] = syntax.parse([line])
    key, value = override.key_or_group, str(override.value())
    value = value.rpartition(":")[2] if is_own(key, value) and not with_file else value
    return f"{key.rpartition('.')[2]}={value}" if "." in key else value


def _are_lines(value: object) -> bool:
    return isinstance(value, list) and all(isinstance(line, str) for line in value)


def _named(axes: Sequence[Sequence[str]]) -> dict[str, list[str]]:
    """Each combination of values. A user's class goes by its name, unless two have the same."""
    axes = sorted(axes, key=lambda values: _FIRST_IN_NAME.get(key_of(values[0]), 2))
    # Hydra escapes the colon of FILE.py:CLASS in a list, where it needs none.
    axes = [[line.replace(".py\\:", ".py:") for line in values] for values in axes]
    combinations = [list(lines) for lines in product(*map(dict.fromkeys, axes))]

    def name(lines: Sequence[str], with_files: bool) -> str:
        return " ".join(word_for(line, with_files) for line in lines)

    counts = Counter(name(lines, False) for lines in combinations)
    return {name(lines, counts[name(lines, False)] > 1): lines for lines in combinations}
