"""A column of texts as one feature for each of its categories."""

import unicodedata
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from inferopt.problems.support.names import masked
from inferopt.problems.support.notes import note_once


def describe_categories(name: str, texts: Sequence[str]) -> dict[str, Any]:
    """From a column's training cells, with "" for a blank.

    If training has blanks, they may well mean "none", as in a column of holidays, and they stay
    apart from every category. Otherwise a later blank stands for the commonest one.
    """
    counts = Counter(filter(None, texts))
    categories = sorted(counts)
    first_spelling: dict[str, str] = {}
    for category in categories:
        # They stay apart, as codes such as m and M may well differ.
        if (first := first_spelling.setdefault(_plain_spelling(category), category)) != category:
            note_once(f"In the column {name}, '{first}' and '{category}' are different categories.")
    commonest = "" if "" in texts else max(categories, key=counts.__getitem__)
    return {"categories": categories, "commonest": commonest}


def with_names_masked(kind: Mapping[str, Any]) -> dict[str, Any]:
    """The same column for an export, with digests for its categories, which may be customers."""
    if "categories" not in kind or "spellings" in kind:
        return dict(kind)
    commonest = kind["commonest"]
    return {
        **kind,
        "categories": list(map(masked, kind["categories"])),
        "spellings": [masked(_plain_spelling(category)) for category in kind["categories"]],
        "commonest": commonest and masked(commonest),
    }


def one_hot(name: str, texts: np.ndarray, kind: Mapping[str, Any]) -> np.ndarray:
    """The texts, with a last axis for the categories. A new text such as MON is read as Mon."""
    known = with_names_masked(kind)
    places = {category: place for place, category in enumerate(known["categories"])}
    found = {"": places.get(known["commonest"], -1)}
    unseen = []
    for text in sorted(set(texts.flat) - {""}):
        found[text] = places.get(masked(text), -1)
        if found[text] >= 0:
            continue
        spelling = masked(_plain_spelling(text))
        if known["spellings"].count(spelling) == 1:
            found[text] = known["spellings"].index(spelling)
            meant = (
                "a known category"
                if "spellings" in kind
                else f"'{kind['categories'][found[text]]}'"
            )
            note_once(f"In the column {name}, '{text}' is read as {meant}.")
        else:
            unseen.append(text)
    if unseen:
        note_once(f"{name} has values not seen in training, such as '{unseen[0]}'.")
    numbers = np.reshape([found[text] for text in texts.flat], texts.shape)
    return numbers[..., None] == np.arange(len(places))


def _plain_spelling(text: str) -> str:
    return unicodedata.normalize("NFKC", text).casefold().rstrip(".")
