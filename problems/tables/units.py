"""Units in headers, such as `Service (h)`, `ServiceMinutes` and `north [EUR/MWh]`."""

import re
import unicodedata

#: Each unit's name and its length in seconds.
SECONDS = {"milliseconds": 0.001, "seconds": 1, "minutes": 60, "hours": 3600, "days": 86400}
_SPELLINGS = {
    "milliseconds": "ms|msecs?|milliseconds?",
    "seconds": "s|secs?|seconds?",
    "minutes": "mins?|minutes?",
    "hours": "h|hrs?|hours?",
}
# A unit follows a blank, an underscore or a bracket, or begins with a capital after a small letter.
_BEFORE = r"(?:[\s_(\[]+(?:in[\s_]+)?|(?-i:(?<=[a-z])(?:In)?(?=[A-Z][a-z])))"
_ENDINGS = {
    unit: re.compile(rf"{_BEFORE}(?:{spellings})\.?[)\]]?$", re.I)
    for unit, spellings in _SPELLINGS.items()
}
# Without brackets this is more often part of a name, as in "Release day".
_ENDINGS["days"] = re.compile(r"\s*[(\[](?:in )?(?:d|days?)[)\]]$", re.I)
_PLURALS = {"seconds": "seconds", "secs": "seconds", "minutes": "minutes", "mins": "minutes"}
_PLURALS |= {"hours": "hours", "hrs": "hours"}
_CURRENCY = r"[€$£¥₹]|eur|usd|gbp|chf"
_UNIT = re.compile(
    rf"[^\s#]+ ?/ ?\S+|[%€$£¥°]\S{{0,2}}|{_CURRENCY}|[kmgt]?(?:wh?|[gml]|m[23²³]|t)|[cm]m|hpa|pcs"
    r"|deg(?:rees| ?[cf])?|units?|m?s|secs?|seconds|mins?|minutes|h|hrs?|hours|days|h?h:mm(?::ss)?",
    re.I,
)
# With another unit, such as tonnes or €/km, the numbers would not be what a layout's name means.
_USUAL_UNIT = re.compile(rf"{_CURRENCY}|kg|°|deg|degrees", re.I)
_BRACKETED = re.compile(r"(.*\S)(\s*)[(\[](?:in )?([^()\[\]]+)[)\]]", re.S)


def is_unit(text: str) -> bool:
    """Whether the text is a unit of any kind."""
    return _UNIT.fullmatch(text) is not None


def without_unit(header: str, only_usual: bool = False) -> str:
    """The header without a unit in brackets at its end. In flow(t), the t is an index."""
    if (found := _BRACKETED.fullmatch(header)) is None:
        return header
    name, gap, unit = found.groups()
    if _USUAL_UNIT.fullmatch(unit):
        return name
    is_set_off = gap or re.search(_CURRENCY, unit, re.I)
    return name if is_set_off and is_unit(unit) and not only_usual else header


def split_time_unit(header: str) -> tuple[str, str | None]:
    """The header without the unit that it ends in, and that unit as a key of `SECONDS`."""
    plain = unicodedata.normalize("NFKC", header)
    for unit, ending in _ENDINGS.items():
        if found := ending.search(plain):
            return plain[: found.start()], unit
    return header, None


def named_time_unit(header: str) -> str | None:
    """The unit that a header ends in, or that it spells out anywhere, as `Minutes on site` does."""
    if (unit := split_time_unit(header)[1]) is not None:
        return unit
    words = re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])", header)
    units = {_PLURALS[word.lower()] for word in words if word.lower() in _PLURALS}
    return units.pop() if len(units) == 1 else None
