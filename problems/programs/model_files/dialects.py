"""Rewriting what other solvers put in LP and MPS files into the forms that HiGHS reads rightly."""

import re
from pathlib import Path

from inferopt.problems.support.errors import InputError

_INDEXED = re.compile(r"(?<![^\s+\-:])[^\W\d][^\s\[\]:+\-]*(?:\[[^\s\[\]]*\])+[^\s:<>=+\-]*")
_MORE_CONSTRAINTS = re.compile(r"(?im)^[ \t]*(?:lazy[ \t]+constraints|user[ \t]+cuts)\b[ \t\d]*$")
_LP_DECLARATIONS = re.compile(
    r"(?im)^[ \t]*(bounds?|bin|binary|binaries|gen|generals?|integers?|semis?|semi-continuous|end)"
    r"(?=[ \t]*$|[ \t]+[^\s:<>=+\-])"
)


def plain_lp(path: Path, text: str) -> tuple[str, dict[str, str]]:
    """Return the text for HiGHS, and the real name of each alias in it.

    Gurobi writes names such as x[1,2], whose bracket HiGHS takes for a quadratic term. Lazy
    constraints and user cuts hold like any others, so only their headings go.
    """
    text = _MORE_CONSTRAINTS.sub("", re.sub(r"\\.*", "", text))
    if not re.search(r"(?i)\A\s*(?:max|min)", text):
        raise InputError(f"{path} must begin with Maximize or Minimize. A comment begins with \\")
    if re.split(r"(?im)^\s*end\s*$", text, maxsplit=1)[-1].strip():
        raise InputError(f"{path} goes on after its End. Move End to the last line")
    aliases: dict[str, str] = {}
    plain = _INDEXED.sub(lambda name: aliases.setdefault(name[0], f"_aliased{len(aliases)}"), text)
    return plain, {alias: name for name, alias in aliases.items()}


def declared_binary(lp_text: str) -> set[str]:
    """The names under Binaries, whose bounds HiGHS does not always narrow to 0 and 1."""
    parts = _LP_DECLARATIONS.split(lp_text)
    sections = zip(parts[1::2], parts[2::2], strict=True)
    return {name for head, body in sections if head[:3].lower() == "bin" for name in body.split()}


def only_declared(lp_text: str, names: list[str]) -> list[str]:
    """Those of the names that neither the objective nor a constraint mentions: typos, mostly."""
    body = _LP_DECLARATIONS.split(lp_text, maxsplit=1)[0]
    # A coefficient may touch its variable, as in 3x.
    words = {word.lstrip("0123456789.") for word in re.split(r"[\s+\-<>=:]+", body)}
    return [name for name in names if name not in words]


def plain_mps(path: Path, text: str) -> tuple[str, bool]:
    """Return the text for HiGHS, and whether it maximises.

    The sense is taken out, as HiGHS knows only some of its spellings.
    """
    head, rest = re.split(r"(?m)^ROWS\s*$", text, maxsplit=1)
    # PuLP says that it maximises in a comment alone.
    maximises = bool(re.search(r"(?im)^\*SENSE:\s*max", head))
    text = re.sub(r"(?m)^\*.*\n", "", f"{head}ROWS{rest}")
    text, sense = _take_section(text, "OBJSENSE?")
    if sense is not None:
        if not re.fullmatch(r"(?i)(?:max|min)(?:imi[sz]e|imum)?", sense):
            raise InputError(f"{path}: OBJSENSE is '{sense}', but must be MAX or MIN")
        maximises = sense.lower().startswith("max")
    text, objective = _take_section(text, "OBJNAME")
    if objective is not None:
        # The first free row is the objective.
        row = re.search(rf"(?m)^[ \t]+N[ \t]+{re.escape(objective)}[ \t]*\n", text)
        if row is None:
            raise InputError(
                f"{path}: OBJNAME is '{objective}', but there is no such row of type N"
            )
        text = text[: row.start()] + text[row.end() :]
        text = re.sub(r"(?m)^ROWS\s*\n", lambda heading: heading[0] + row[0], text, count=1)
    return re.sub(r"(?m)^(?:LAZYCONS|USERCUTS)\s*\n", "", text), maximises


def _take_section(text: str, heading: str) -> tuple[str, str | None]:
    """Cut out a section of one word, which stands on the heading's line or on the next."""
    found = re.search(rf"(?im)^{heading}\s+(\S+)[ \t]*\n", text)
    return (
        (text, None) if found is None else (text[: found.start()] + text[found.end() :], found[1])
    )
