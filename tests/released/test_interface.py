"""What the manual shows keeps working. `record.py` lists what each offered."""

import importlib
import inspect
import json
import pkgutil
import re
from operator import attrgetter
from pathlib import Path

import pytest
import torch

from inferopt.configs.files import flatten
from inferopt.learning.options.build import locate
from inferopt.learning.options.catalog import Catalog
from inferopt.problems import Problem
from inferopt.problems.dispatch.prizes.experience import Experience
from inferopt.runner.configuration.config import launcher_node, resolve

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
SHOWN_WORDS = {word for page in MANUAL for word in re.findall(r"\w+", page.read_text("utf-8"))}
# The manuals of the releases did not show this class, whose defaults are now the command's.
SHOWN_WORDS -= {"LinearProgram"}
KEY = re.compile(r"(?<![\w./+])((?:problem|model|oracle|layer|loss|trainer|launcher)(?:\.\w+)+)=")
# CHANGELOG.md has the upgrade step for each.
REMOVED_KEYS = {"model/resnet": {"compiled"}}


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
        if name.partition(".")[0] not in SHOWN_WORDS:
            continue
        value = attrgetter(name)(module)
        now = arguments(value) if before else ""
        reasons = [f"{word} is not taken by name" for word in names_in(before) - names_in(now)]
        if reasons := reasons + breaks(before, now):
            broken[name] = reasons
    assert broken == {}


@pytest.mark.parametrize("name", sorted(DOCUMENTED))
def test_every_name_in_the_manual_can_be_imported(name):
    assert pkgutil.resolve_name(name) is not None


def test_every_key_in_the_manual_is_a_setting():
    catalog, known = Catalog(), set()
    for group in ("problem", "model", "oracle", "layer", "loss", "trainer", "launcher"):
        for option in catalog.options(group):
            known |= {key for key, _ in flatten({group: catalog.content(group, option)})}
    pages = [page.read_text("utf-8") for page in MANUAL if page.suffix == ".md"]
    shown = {key for text in pages for key in KEY.findall(text)}
    assert len(shown) > 40
    # A key may be a group of settings, or lie inside one that starts empty.
    unknown = {
        key
        for key in shown
        if not any(f"{key}.".startswith(f"{one}.") or one.startswith(f"{key}.") for one in known)
    }
    assert unknown == {"loss.weight", "problem.workers"}  # of the tutorials' own classes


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
    assert set(released) - REMOVED_KEYS.get(key, set()) <= set(dict(flatten(config)))


def test_a_problem_passes_construction_on_to_its_other_bases():
    class WithWeights(Problem, torch.nn.Module):
        def __init__(self):
            super().__init__()
            self.scale = torch.nn.Parameter(torch.ones(1))

    assert len(list(WithWeights().parameters())) == 1


@pytest.mark.parametrize("group", ["problem", "model"])
def test_a_constructors_defaults_are_the_commands(group):
    differing = {}
    for option in Catalog().options(group):
        node = Catalog().content(group, option)
        for key, parameter in inspect.signature(locate(node["_target_"])).parameters.items():
            is_plain = key in node and not isinstance(node[key], dict | list)
            if is_plain and parameter.default != node[key]:
                differing[option, key] = parameter.default
    assert differing == {}
    assert vars(Experience()) == Catalog().content("problem", "dispatch")["experience"]
