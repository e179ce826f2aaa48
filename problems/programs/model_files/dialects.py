"""Rewriting what other solvers put in LP and MPS files into the forms that HiGHS reads rightly."""

import re
from pathlib import Path

from inferopt.problems.programs.model_files.lp_names import Aliases
from inferopt.problems.support.errors import InputError

_MORE_CONSTRAINTS = re.compile(r"(?im)^[ \t]*(?:lazy[ \t]+constraints|user[ \t]+cuts)\b[ \t\d]*$")
_LP_DECLARATIONS = re.compile(
    r"(?im)^[ \t]*(bounds?|bin|binary|binaries|gen|generals?|integers?|semis?|semi-continuous|end)"
    r"(?=[ \t]*$|[ \t]+[^\s:<>=+\-])"
)
_LIMIT, _SIGN = r"[+-]?[ \t]*(?:[\d.]+(?:e[+-]?\d+)?|inf(?:inity)?)", r"[<>]=?|=[<>]"
# As JuMP writes a range: `load: 2 <= x + y <= 5`.
_TWO_SIDED = re.compile(
    rf"(?im)^[ \t]*(?:(?P<name>[^\s:]+)[ \t]*:\s*)?(?P<left>{_LIMIT})[ \t]*(?P<first>{_SIGN})"
    r"(?P<terms>(?:[^<>=:\n]|\n(?=\s*[+-]))+)"
    rf"\s*(?P<second>{_SIGN})[ \t]*(?P<right>{_LIMIT})[ \t]*$"
)
# What Gurobi and CPLEX add to the formats, by its name and the pattern that shows it.
_LP_EXTENSIONS = {
    "several objectives (multi-objectives)": r"\A\s*\w+[ \t]+multi-objectives",
    "General Constraints": r"^[ \t]*(?:general[ \t]+constraints?|gencons|g\.c\.)[ \t]*$",
    "a piecewise-linear objective (PWLObj)": r"^[ \t]*pwl(?:obj)?[ \t]*\n\s*\S+:",
    "special ordered sets (SOS)": r"\bS[12][ \t]*::",
    "an indicator constraint (->)": r"=[ \t]*[01][ \t]*<?->",
    "several scenarios": r"^Scenario[ \t]+\w+[ \t]*$(?=\s*^(?:Scenario|Max|Min|Sub|Bou))",
}
_MPS_EXTENSIONS = {
    "several objectives": r"^[ \t]+N[ \t]+\S+(?:[ \t]+[\d.e+-]+){4}[ \t]*$(?=[\s\S]*^COLUMNS)",
    "General Constraints (GENCONS)": r"^GENCONS\b",
    "a piecewise-linear objective (PWLOBJ)": r"^PWLOBJ\b",
    "special ordered sets (SOS)": r"^(?:SOS|SETS)[ \t]*\n[ \t]",
    "indicator constraints (INDICATORS)": r"^INDICATORS\b",
}


def plain_lp(path: Path, text: str) -> tuple[str, dict[str, str]]:
    """Return the text for HiGHS, and the real name of each alias in it.

    Lazy constraints and user cuts hold like any others, so only their headings go.
    """
    text = _MORE_CONSTRAINTS.sub("", re.sub(r"\\.*", "", text))
    if not re.search(r"(?i)\A\s*(?:max|min)", text):
        raise InputError(f"{path} must begin with Maximize or Minimize. A comment begins with \\")
    text = (aliases := Aliases(path)).apply(text)
    _refuse_extensions(path, text, _LP_EXTENSIONS)
    text = _with_ranges_split(text)
    if re.split(r"(?im)^\s*end\s*$", text, maxsplit=1)[-1].strip():
        raise InputError(f"{path} goes on after its End. Move End to the last line")
    return text, aliases.real_names


def _with_ranges_split(text: str) -> str:
    """A two-sided row becomes two, whose names end in _lower and _upper. Bounds stay whole."""

    def split(row: re.Match[str]) -> str:
        rises = "<" in row["first"]
        if rises != ("<" in row["second"]):
            return row[0]
        lower, upper = (row["left"], row["right"]) if rises else (row["right"], row["left"])
        labels = [f"{row['name']}_{side}:" if row["name"] else "" for side in ("lower", "upper")]
        return f" {labels[0]} {row['terms']} >= {lower}\n {labels[1]} {row['terms']} <= {upper}"

    declarations = _LP_DECLARATIONS.search(text)
    end = len(text) if declarations is None else declarations.start()
    return _TWO_SIDED.sub(split, text[:end]) + text[end:]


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


def plain_mps(path: Path, text: str) -> tuple[str, bool | None]:
    """Return the text for HiGHS, and whether it maximises, or None if it does not say.

    The sense is taken out, as HiGHS knows only some of its spellings.
    """
    _refuse_extensions(path, text, _MPS_EXTENSIONS)
    head, rest = re.split(r"(?m)^ROWS\s*$", text, maxsplit=1)
    # PuLP says that it maximises in a comment alone.
    comment = re.search(r"(?im)^\*SENSE:\s*(max|min)", head)
    maximises = None if comment is None else comment[1].lower() == "max"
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


def _refuse_extensions(path: Path, text: str, extensions: dict[str, str]) -> None:
    for what, pattern in extensions.items():
        if found := re.search(pattern, text, re.IGNORECASE | re.MULTILINE):
            line = text.count("\n", 0, found.end()) + 1
            raise InputError(
                f"{path}, line {line}: the model has {what}, and must be a plain LP or MILP. "
                "Write that part with linear constraints and one linear objective"
            )


def _take_section(text: str, heading: str) -> tuple[str, str | None]:
    """Cut out a section of one word, which stands on the heading's line or on the next."""
    found = re.search(rf"(?im)^{heading}\s+(\S+)[ \t]*\n", text)
    return (
        (text, None) if found is None else (text[: found.start()] + text[found.end() :], found[1])
    )
