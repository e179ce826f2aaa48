"""What users call says what it does, and documents each argument."""

import inspect
import re

import pytest

import inferopt.layers
from inferopt import Callback, DecisionModel, compare
from inferopt.layers import Oracle
from inferopt.learning.options.build import locate
from inferopt.learning.options.catalog import Catalog
from inferopt.problems import CustomProblem, Environment, MultiStageProblem, Problem
from inferopt.problems.bases.labelled import LabelledProblem

EXPORTED = [getattr(inferopt.layers, name) for name in inferopt.layers.__all__]
ORACLES = [
    locate(Catalog().content("oracle", name)["_target_"]) for name in Catalog().options("oracle")
]


def methods_introduced_by(kind, base=object):
    found = inspect.getmembers(kind, inspect.isfunction)
    return [method for name, method in found if name[0] != "_" and not hasattr(base, name)]


PUBLIC = {
    *(
        item
        for item in (*EXPORTED, *ORACLES)
        if not (inspect.isclass(item) and issubclass(item, Exception))
    ),
    *(
        getattr(item, name)
        for item in EXPORTED
        for name in ("forward", "distribution")
        if hasattr(item, name)
    ),
    DecisionModel,
    compare,
    *methods_introduced_by(DecisionModel),
    *methods_introduced_by(Callback),
    *methods_introduced_by(Oracle),
    *methods_introduced_by(Problem),
    *methods_introduced_by(CustomProblem, Problem),
    *methods_introduced_by(LabelledProblem, Problem),
    *methods_introduced_by(MultiStageProblem, Problem),
    *methods_introduced_by(Environment),
}


@pytest.mark.parametrize(
    "item", sorted(PUBLIC, key=lambda item: item.__qualname__), ids=lambda item: item.__qualname__
)
def test_it_says_what_it_does_and_documents_its_arguments(item):
    assert item.__doc__
    documented = re.findall(r"(?m)^    \**(\w+): ", inspect.cleandoc(item.__doc__))
    assert set(inspect.signature(item).parameters) - {"self"} <= set(documented)
