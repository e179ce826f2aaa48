"""A program written against a release keeps working. `record.py` lists what each offered."""

import importlib
import json
import re
import subprocess
import sys
from operator import attrgetter
from pathlib import Path

import pytest
import torch

from inferopt.problems import Problem
from inferopt.problems.warcraft import Warcraft
from inferopt.runner.build import build
from inferopt.runner.catalog import Catalog
from inferopt.runner.config import launcher_node, resolve
from inferopt.runner.overrides import flatten

from released.record import arguments, flags
from support import ROOT

RELEASES = {
    file.parent.name: json.loads(file.read_bytes())
    for file in sorted(Path(__file__).parent.glob("*/interface.json"))
}
MANUAL = [ROOT / "README.md", *(ROOT / "docs").rglob("*.md"), *(ROOT / "examples").rglob("*.py")]
# What the manual does not show may change.
DOCUMENTED = {
    ".".join(name.split(".")[:end])
    for page in MANUAL
    for name in re.findall(r"\binferopt(?:\.\w+)+", page.read_text("utf-8"))
    for end in range(2, name.count(".") + 2)
}


def each_released(part):
    """Parametrise a test by every key of this part of every release, and by what it held.

    What several releases held alike is one case.
    """
    cases = {
        (key, json.dumps(content)): pytest.param(key, content, id=f"{name}-{key}")
        for name, release in RELEASES.items()
        for key, content in release[part].items()
        if part != "modules" or key in DOCUMENTED
    }
    return pytest.mark.parametrize(("key", "released"), list(cases.values()))


def names_in(signature):
    return {re.match(r"\w*", word)[0] for word in signature.split()} - {""}


def breaks(released, current):
    """Why a call that suited the released arguments could fail, or behave otherwise."""
    before, now = released.split(), current.split()
    by_position = [word for word in before if re.fullmatch(r"\w+(=.*)?", word)]
    reasons = [
        f"{word} is no longer argument {place}"
        for place, word in enumerate(by_position)
        if now[place:] == [] or not (now[place] == word or now[place].startswith(f"{word}="))
    ]
    reasons += [
        f"{word} is gone or has another default"
        for word in before[len(by_position) :]
        if not any(other == word or other.startswith(f"{word}=") for other in now)
    ]
    reasons += [
        f"{word} is new and has no default"
        for word in now
        if word not in before and "=" not in word and not word.startswith("*")
    ]
    return reasons


@pytest.mark.parametrize(
    ("current", "is_broken"),
    [
        ("a b=1 c:=2", False),
        ("a=0 b=1 new=3 c:=2", False),
        ("b=1 a c:=2", True),
        ("a b=2 c:=2", True),
        ("a b c:=2", True),
        ("a b=1", True),
        ("a b=1 c:=2 new:", True),
    ],
)
def test_the_comparison_of_arguments_sees_each_kind_of_break(current, is_broken):
    assert bool(breaks("a b=1 c:=2", current)) == is_broken


@each_released("modules")
def test_every_module_name_and_argument_is_still_there(key, released):
    module, broken = importlib.import_module(key), {}
    for name, before in released.items():
        value = attrgetter(name)(module)
        now = arguments(value) if before else ""
        reasons = [f"{word} is not taken by name" for word in names_in(before) - names_in(now)]
        # The new name has the place and the default of the old one, which is a keyword beside it.
        for function in (value, value.__init__, value.__new__):
            for old, new in getattr(function, "renamed_arguments", {}).items():
                if new not in names_in(before):
                    before = re.sub(rf"\b{old}\b", new, before)
        if reasons := reasons + breaks(before, now):
            broken[name] = reasons
    assert broken == {}


def test_released_paths_import_in_each_way_in_a_new_process():
    program = """
import pickle
from inferopt.runner import catalog
import inferopt.problems.errors
import inferopt.layers
from inferopt.layers.oracle import Oracle

assert Oracle is inferopt.layers.Oracle
assert inferopt.layers.batch.Batch and catalog.Catalog
assert inferopt.problems.errors.InputError is inferopt.problems.InputError
assert pickle.loads(b"cinferopt.layers.sampled\\nSampledLayer\\n.").__name__ == "SampledLayer"
"""
    subprocess.run([sys.executable, "-W", "error::ImportWarning", "-c", program], check=True)


@each_released("flags")
def test_every_command_and_flag_is_still_there(key, released):
    current = flags()[key]
    assert set(released) <= set(current)
    positional = [word for word in released if not word.startswith("-")]
    assert [word for word in current if word in positional] == positional


def choice_of(group, option):
    """Overrides with which the option can be chosen."""
    catalog, example = Catalog(), Path(__file__).parents[2] / "examples" / "pairing"
    if group in ("model", "oracle"):
        if option == "own":
            return ["problem=pairing", f"{group}=own"], example
        problems = catalog.options("problem")
        owner = next(
            name for name in problems if option in catalog.meta("problem", name)[f"{group}s"]
        )
        return [f"problem={owner}", f"{group}={option}"], None
    return [f"{group}={option}"], None


@each_released("config_keys")
def test_every_config_option_and_key_is_still_there(key, released):
    group, option = key.split("/")
    if group == "launcher":
        config = launcher_node([f"launcher={option}"])
    else:
        config = resolve(*choice_of(group, option))
        config = config if group == "experiment" else config[group]
    assert set(released) <= set(dict(flatten(config)))


def test_a_problem_passes_construction_on_to_its_other_bases():
    class WithWeights(Problem, torch.nn.Module):
        def __init__(self):
            super().__init__()
            self.scale = torch.nn.Parameter(torch.ones(1))

    assert len(list(WithWeights().parameters())) == 1


def test_a_subclass_need_not_take_the_keys_added_since(monkeypatch):
    class Mine(Warcraft):
        def __init__(self, data, symmetries):
            super().__init__(data, symmetries)

    monkeypatch.setattr(json, "Mine", Mine, raising=False)
    node = resolve(["problem=warcraft"])["problem"] | {"_target_": "json.Mine"}
    assert isinstance(build("problem", node), Mine)
