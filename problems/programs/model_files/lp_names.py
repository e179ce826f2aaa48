"""Aliases for the names in an LP file that HiGHS would take for something else.

Modelling tools write whatever the user called a variable: x[1,2], sold_00:00, inflow, or gen,
which is also short for the heading Generals.
"""

import re
from pathlib import Path

from inferopt.problems.support.errors import InputError
from inferopt.problems.support.notes import note_once

_START, _END, _BODY = r"(?<![^\s+\-:])", r"(?![^\s:<>=+\-])", r"[^\s:<>=+\-]"
_NUMBER = r"(?:[\d.]+(?:[eE][+-]?\d+)?[ \t]+)?"
_BRACKETED = re.compile(
    rf"{_START}[^\W\d][^\s\[\]():<>=+\-]*(?:\[[^\s\[\]]*\]|\([^\s()]*\))+{_BODY}*"
)
# HiGHS reads the start of these as the number ∞, or as NaN.
_LIKE_A_NUMBER = re.compile(rf"(?i){_START}(?!inf(?:inity)?{_END})(?:inf|nan){_BODY}*")
_WITH_COLON = rf"[^\W\d]{_BODY}*(?::\d{_BODY}*)+"
_KEYWORD = (
    r"(?i:m(?:ax|in)(?:imi[sz]e|imum)?|st|s\.t\.|bounds?|bin|binary|binaries|gen|generals?"
    r"|integers?|semis?|sos|end|free)"
)
# The headings that it leaves out may have a signed number after them on their line.
_FIRST_TERM = re.compile(rf"\n[ \t]*(?!(?i:s\.?t|bound))({_KEYWORD})[ \t]+[+\-]")
_SUBJECT_TO = re.compile(r"(?im)^([ \t]*)(subject to|such that|s\.t\.|st)[ \t]*$")


class Aliases:
    """Swaps names for plain ones, and knows the way back."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._of_name: dict[str, str] = {}

    @property
    def real_names(self) -> dict[str, str]:
        """By alias."""
        return {alias: name for name, alias in self._of_name.items()}

    def apply(self, text: str) -> str:
        """The text, which has no comments, with an alias for each name that needs one."""
        text = _BRACKETED.sub(self._if_not_plain, text)
        # Only its place tells sold_00:00 from a label that touches its first term, as in c1:3x.
        with_colon = _terms(_WITH_COLON, text) | _labels(_WITH_COLON, text)
        text = re.sub(
            rf"{_START}{_WITH_COLON}",
            lambda found: self._alias(found[0]) if found[0] in with_colon else found[0],
            text,
        )
        text = _LIKE_A_NUMBER.sub(lambda found: self._alias(found[0]), text)
        text = re.sub(rf"(?m)^([ \t]*)({_KEYWORD})(?=[ \t]*:)", self._as_label, text)
        for word in sorted(_terms(_KEYWORD, text) | set(_FIRST_TERM.findall(text.lstrip()))):
            text = self._without_keyword(word, text)
        return text

    def _alias(self, name: str) -> str:
        return self._of_name.setdefault(name, f"_aliased{len(self._of_name)}")

    def _if_not_plain(self, found: re.Match[str]) -> str:
        return found[0] if re.fullmatch(r"[\w(),.#']+", found[0]) else self._alias(found[0])

    def _as_label(self, found: re.Match[str]) -> str:
        is_first = not found.string[: found.start()].strip()
        return found[0] if is_first else found[1] + self._alias(found[2])

    def _without_keyword(self, word: str, text: str) -> str:
        """`word` is a variable's name, but may stand as a heading too."""
        model = _SUBJECT_TO.search(text)

        def is_heading(found: re.Match[str]) -> bool:
            start = text.rfind("\n", 0, found.start()) + 1
            before, after = text[start : found.start()], text[found.end() :].partition("\n")[0]
            if word.lower() == "free":
                return bool(re.fullmatch(rf"\s*[^\W\d]{_BODY}*\s+", before)) and not after.strip()
            if not (text[: found.start()].strip() and text[found.end() :].strip()):
                return True  # the sense, or the end
            if before.strip() or re.match(r"\s*(?:[<>=+\-]|(?i:free)\s*$)", after):
                return False
            if model is not None and found.start() == model.start(2):
                return True
            if model is not None and len(before) > len(model[1]):
                return False
            if model is not None and word[0].isupper() != model[2][0].isupper():
                note_once(f"In {self._path}, the line '{word}' names a variable: it is no heading.")
                return False
            if model is not None and re.search(rf"(?m)^{model[1]}[ \t]+{re.escape(word)}\b", text):
                return True  # as this file indents the variable
            raise InputError(
                f"{self._path}, line {text.count(chr(10), 0, start) + 1}: '{word}' could be the "
                "variable or a heading. Rename the variable, or save the model as MPS"
            )

        return re.sub(
            rf"{_START}{re.escape(word)}{_END}",
            lambda found: word if is_heading(found) else self._alias(word),
            text,
        )


def with_real_names(text: str, real_names: dict[str, str]) -> str:
    """A name or a message, with each alias put back."""
    if not real_names:
        return text
    return re.sub(r"_aliased\d+", lambda alias: real_names.get(alias[0], alias[0]), text)


def _terms(name: str, text: str) -> set[str]:
    """The names of this pattern that follow a sign, a label or a coefficient on their line."""
    after_sign = rf"(?:[+\-][ \t]*|:[ \t]+){_NUMBER}({name}){_END}"
    line_start = rf"(?m)^[ \t]*(?:[\d.]+[ \t]+({name}){_END}|({name})[ \t]*[<>=])"
    found = re.findall(after_sign, text) + ["".join(pair) for pair in re.findall(line_start, text)]
    return set(found)


def _labels(name: str, text: str) -> set[str]:
    return set(re.findall(rf"(?m)^[ \t]*({name}):(?=\s)", text))
