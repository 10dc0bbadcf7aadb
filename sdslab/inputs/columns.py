"""Choosing a column: by the name that the user typed, or because only one makes sense."""

import re
from collections.abc import Collection, Sequence

from attrs import frozen

from sdslab.errors import InputError

_NUMBER = re.compile(r"[-+]?[\d.,]{0,400}\d(e[-+]?\d+)?|true|false", re.IGNORECASE)
_ROW_NUMBER_NAMES = {"", "id", "index", "row", "#", "no", "unnamed:0"}
_NAMES_LISTED = 12


@frozen
class Wanted:
    """The columns that were asked for, each by its name or its number."""

    key: str | None = None
    value: str | None = None
    length: str | None = None
    ttl: str | None = None

    def __attrs_post_init__(self) -> None:
        if self.value and self.length:
            raise InputError("give --column for the values or --length-column, not both")
        if self.ttl and not self.key:
            raise InputError("only a key expires, so --ttl-column needs --key-column")

    @property
    def names(self) -> list[str]:
        return [name for name in (self.key, self.value, self.length, self.ttl) if name]


def fold(name: str) -> str:
    """A column's name without what people vary: case, spaces, hyphens and underscores."""
    return re.sub(r"[\s_-]+", "", name).casefold()


def is_number(text: str) -> bool:
    return _NUMBER.fullmatch(text.strip()) is not None


def cells_at(rows: Sequence[Sequence[str]], index: int) -> list[str]:
    """The cells of a column that are not blank."""
    return [row[index] for row in rows if index < len(row) and row[index].strip()]


def _listing(names: Sequence[str]) -> str:
    shown = [repr(name.strip()[:40]) for name in names[:_NAMES_LISTED]]
    if len(names) > _NAMES_LISTED:
        shown.append("...")
    return ", ".join(shown)


def find_column(names: Sequence[str], wanted: str, place: str) -> int:
    """The index of the column with this name, or failing that with this number, from 1."""
    matches = [index for index, name in enumerate(names) if name == wanted]
    matches = matches or [index for index, name in enumerate(names) if fold(name) == fold(wanted)]
    if len(matches) > 1:
        numbers = " or ".join(str(index + 1) for index in matches)
        raise InputError(f"{place}: several columns are called {wanted!r}; give {numbers} instead")
    if matches:
        return matches[0]
    if wanted in map(str, range(1, len(names) + 1)):
        return int(wanted) - 1
    raise InputError(f"{place}: no column {wanted!r}; the columns are {_listing(names)}")


def sensible_column(
    names: Sequence[str], sample: Sequence[Sequence[str]], place: str, taken: Collection[int | None]
) -> int:
    """The only column, the only one with text in it, or the only one that is no row number."""
    cells = {index: cells_at(sample, index) for index in range(len(names)) if index not in taken}
    if not cells:
        raise InputError(f"{place}: there is no column for the values besides {_listing(names)}")
    textual = [index for index in cells if not all(map(is_number, cells[index]))]
    named = [index for index in cells if fold(names[index]) not in _ROW_NUMBER_NAMES]
    # A column called "value" is a rival to the text column even when it holds only numbers.
    rivals = [index for index in named if fold(names[index]) == "value" and index not in textual]
    for candidates in (list(cells), textual + rivals if textual else named):
        if len(candidates) == 1:
            return candidates[0]
    raise InputError(f"{place}: choose a column with --column; there are {_listing(names)}")


def choose(
    names: Sequence[str], sample: Sequence[Sequence[str]], place: str, wanted: Wanted
) -> list[int]:
    """The indexes of the key column, the value or length column and the TTL column, if wanted."""
    key, value, ttl = (
        find_column(names, name, place) if name else None
        for name in (wanted.key, wanted.value or wanted.length, wanted.ttl)
    )
    if value is None:
        value = sensible_column(names, sample, place, taken=(key, ttl))
    return [index for index in (key, value, ttl) if index is not None]
