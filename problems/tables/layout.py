"""What a problem expects of a table, and which of a file's headers stand for its columns."""

import re
import unicodedata
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any

from inferopt.problems.support.errors import InputError, unknown
from inferopt.problems.tables.units import split_time_unit, without_unit

_NUMBERED = re.compile(r"(.*?\D)(\d+)")


def column_key(name: str) -> str:
    """Headers match whatever their case, spaces and punctuation."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", name).casefold())


def as_setting(key: str, *headers: str) -> str:
    """Such as 'problem.ignore=[Grand Total]', in a form that a shell and Hydra take."""
    names = [one if re.fullmatch(r"\w[\w .-]*", one) else column_key(one) for one in headers]
    return f"'problem.{key}=[{','.join(names)}]'"


def signed_key(name: str) -> str:
    """Tells apart headers that differ in their signs alone, as `Change` and `Change %` do."""
    return re.sub(r"[\s_]+", "", unicodedata.normalize("NFKC", name).casefold())


def unpadded_key(name: str) -> str:
    """delay_01 is delay_1."""
    return re.sub(r"(?<=\D)0+(?=\d+$)", "", column_key(name))


@dataclass(frozen=True, kw_only=True)
class Layout:
    """What a problem expects of a table.

    Attributes:
        required: the columns by which the header is recognised.
        text: the columns of names, whose cells say nothing about the decimal mark.
        rows_are: what the rows stand for in messages, such as "tasks".
        header_optional: whether the required columns may come bare, in their order.
        synonyms: other usual headers of a column, apart by blanks. Optional columns are here too.
        numbered: the same for columns that come as stem_1, stem_2 and so on.
        any_unit: the columns whose header may end in any unit. Others take only the usual ones.
        row_id: the required column that is the row's number if the table lacks it.
        headers: the user's `problem.columns`, which goes before all else.
    """

    required: tuple[str, ...]
    text: tuple[str, ...]
    rows_are: str
    max_rows: int
    max_columns: int = 5000
    header_optional: bool = False
    synonyms: Mapping[str, str] = field(default_factory=dict, hash=False)
    numbered: Mapping[str, str] = field(default_factory=dict, hash=False)
    any_unit: tuple[str, ...] = ()
    row_id: str | None = None
    headers: Mapping[str, str] = field(default_factory=dict, hash=False)

    @cached_property
    def names(self) -> list[str]:
        return list(dict.fromkeys([*self.required, *self.synonyms, *self.numbered]))

    def knows(self, name: str) -> bool:
        return name in self.names or re.sub(r"_\d+$", "", name) in self.numbered

    def with_headers(self, headers: Mapping[str, str] | None) -> "Layout":
        mine = {name: header for name, header in (headers or {}).items() if self.knows(name)}
        return replace(self, headers=mine)

    def locate(self, typed: Sequence[str]) -> dict[str, list[int]]:
        """The places of our columns in a header. A column with several places is ambiguous."""
        places: dict[str, list[int]] = {}
        for place, header in enumerate(typed):
            places.setdefault(unpadded_key(header), []).append(place)
        found: dict[str, list[int]] = {}

        def claim(name: str, keys: Sequence[str]) -> None:
            present = [key for key in dict.fromkeys(keys) if key in places]
            # Any of several columns of names will do, but numbers must not be guessed.
            present = present[:1] if name in self.text else present
            if present and name not in found:
                found[name] = [place for key in present for place in places.pop(key)]

        def claim_numbered(stem: str, keys: Sequence[str]) -> None:
            if not any(name.startswith(f"{stem}_") for name in found.keys() - self.headers.keys()):
                for match in filter(None, map(_NUMBERED.fullmatch, list(places))):
                    if match[1] in keys:
                        claim(f"{stem}_{match[2]}", [f"{key}{match[2]}" for key in keys])
                if not any(name.startswith(f"{stem}_") for name in found):
                    claim(f"{stem}_1", keys)

        def claim_each(headers: Mapping[str, Sequence[str]]) -> None:
            for name, spellings in headers.items():
                keys = [unpadded_key(spelling) for spelling in spellings]
                (claim_numbered if name in self.numbered else claim)(name, keys)

        def rename(shortened: Callable[[str], str]) -> None:
            for key, at in list(places.items()):
                if (bare := shortened(header := typed[at[0]])) != header:
                    moved = places.pop(key)
                    places.setdefault(unpadded_key(bare), []).extend(moved)

        claim_each({name: [header] for name, header in self.headers.items()})
        claim_each({name: [name] for name in self.names})
        others = {**self.synonyms, **self.numbered}
        spellings = {name: [name, *others.get(name, "").split()] for name in self.names}
        rename(_without_minutes)
        claim_each(spellings)
        # "Start hour" may well stand beside "Start time", so other units are the last resort.
        rename(lambda header: split_time_unit(header)[0])
        of_numbers = {name: each for name, each in spellings.items() if name not in self.text}
        claim_each(of_numbers)
        rename(partial(without_unit, only_usual=True))
        claim_each(of_numbers)
        rename(without_unit)
        claim_each({name: of_numbers[name] for name in self.any_unit})
        return found


def _without_minutes(header: str) -> str:
    bare, unit = split_time_unit(header)
    return bare if unit == "minutes" else header


def require_headers(headers: Any, *layouts: Layout) -> dict[str, str]:
    """Check `problem.columns`, which maps the columns of these layouts to a user's headers."""
    if not isinstance(headers, Mapping | None):
        raise InputError("problem.columns maps our names to yours: problem.columns.NAME=HEADER")
    checked: dict[str, str] = {}
    for name, header in (headers or {}).items():
        if not any(layout.knows(str(name)) for layout in layouts):
            known = [name for layout in layouts for name in layout.names]
            raise InputError(f"problem.columns: {unknown('column', name, known)}")
        if header is not None:
            checked[name] = str(header)
    for layout in layouts:
        keys = [column_key(header) for header in layout.with_headers(checked).headers.values()]
        if len(set(keys)) < len(keys):
            raise InputError("problem.columns gives one header to two columns")
    return checked
