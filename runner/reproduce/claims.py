"""Whether a claim of the paper holds, decided from the cells of the tables."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise, product

from inferopt.runner.reproduce.study import Spec
from inferopt.runner.reproduce.tables import Table

HOLDS, CLOSE, FAILS, UNTESTED = "Holds", "Too close to call", "Does not hold", "Not tested"
VERDICTS = (HOLDS, CLOSE, FAILS, UNTESTED)
# A difference within this many standard errors, over seeds, decides nothing.
STANDARD_ERRORS = 2


@dataclass(frozen=True)
class Judgement:
    claim: str
    verdict: str
    evidence: str


@dataclass(frozen=True)
class _Term:
    value: float
    error: float
    text: str


def judge(claim: Spec, tables: Mapping[str, Table]) -> Judgement:
    """`if` is a chain such as "0 < 10 * table.{method}.column < 5", for `each` value of its fields.

    The evidence is the comparison that goes worst for the claim. Unless the claim holds, it is
    followed by the facts in `context`, and by `why_not`, which is marked as a conjecture.
    """
    if "untested" in claim:
        return Judgement(claim["paper"], UNTESTED, claim["untested"])
    each = claim.get("each", {})
    chains = [
        claim["if"].format(**dict(zip(each, values, strict=True)))
        for values in product(*each.values())
    ]
    pairs = [
        pair for chain in chains for pair in pairwise(_term(t, tables) for t in chain.split("<"))
    ]
    verdicts = [_verdict(*pair) for pair in pairs]
    verdict = max(verdicts, key=VERDICTS.index)
    low, high = min(
        (pair for pair, found in zip(pairs, verdicts, strict=True) if found == verdict),
        key=lambda pair: pair[1].value - pair[0].value,
    )
    evidence = f"{low.text} {'<' if low.value < high.value else '≥'} {high.text}."
    if len(pairs) > 1:
        evidence = f"{verdicts.count(HOLDS)} of {len(pairs)} comparisons hold. Worst: {evidence}"
    if verdict != HOLDS and "context" in claim:
        evidence += f" {claim['context']}"
    if verdict != HOLDS and "why_not" in claim:
        evidence += f" Conjecture, not tested: {claim['why_not']}"
    return Judgement(claim["paper"], verdict, evidence)


def _verdict(low: _Term, high: _Term) -> str:
    if abs(high.value - low.value) < STANDARD_ERRORS * math.hypot(low.error, high.error):
        return CLOSE
    return HOLDS if low.value < high.value else FAILS


def _term(text: str, tables: Mapping[str, Table]) -> _Term:
    factor, _, name = (part.strip() for part in text.rpartition("*"))
    if not name[0].isalpha():
        return _Term(float(name), 0.0, name)
    table, method, column = name.split(".")
    cell, scale = tables[table].cells[method, column], float(factor or 1)
    shown = f"{f'{factor} × ' if factor else ''}{cell} ({cell.method}; {cell.column})"
    return _Term(scale * cell.estimate.mean, scale * (cell.estimate.error or 0), shown)
