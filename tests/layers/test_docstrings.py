import doctest
import importlib
import pkgutil

import numpy as np
import torch

import inferopt.layers

from support import ROOT


def test_the_examples_in_docstrings_run():
    names = vars(inferopt.layers) | {"np": np, "torch": torch}
    modules = pkgutil.walk_packages(inferopt.layers.__path__, "inferopt.layers.")
    results = [doctest.testmod(importlib.import_module(m.name), extraglobs=names) for m in modules]
    assert sum(result.failed for result in results) == 0
    assert sum(result.attempted for result in results) > 0


def test_the_examples_in_the_guide_run():
    page = (ROOT / "docs" / "library.md").read_text(encoding="utf-8")
    examples = doctest.DocTestParser().get_doctest(page.replace("```", ""), {}, "library", "", 0)
    result = doctest.DocTestRunner().run(examples)
    assert result.failed == 0
    assert result.attempted > 20
