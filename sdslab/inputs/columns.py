"""Choosing a column: by the name that the user typed, or because only one makes sense."""

import re
from collections.abc import Sequence

from sdslab.errors import InputError

_NUMBER = re.compile(r"[-+]?[\d.,]*\d(e[-+]?\d+)?|true|false", re.IGNORECASE)
_ROW_NUMBER_NAMES = {"", "id", "index", "row", "#", "no", "unnamed:0"}
_NAMES_LISTED = 12


def fold(name: str) -> str:
    """A column's name without what people vary: case, spaces, hyphens and underscores."""
    return re.sub(r"[\s_-]+", "", name).casefold()


def is_number(text: str) -> bool:
    return _NUMBER.fullmatch(text.strip()) is not None


def _listing(names: Sequence[str]) -> str:
    shown = [repr(name.strip()[:40]) for name in names[:_NAMES_LISTED]]
    return ", ".join(shown + ["..."] * (len(names) > _NAMES_LISTED))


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
    names: Sequence[str], sample: Sequence[Sequence[str]], place: str, taken: int | None = None
) -> int:
    """The only column, the only one with text in it, or the only one that is no row number."""
    cells = {
        index: [row[index] for row in sample if index < len(row) and row[index].strip()]
        for index in range(len(names))
        if index != taken
    }
    textual = [index for index in cells if not all(map(is_number, cells[index]))]
    named = [index for index in cells if fold(names[index]) not in _ROW_NUMBER_NAMES]
    # A column called "value" is a rival to the text column even when it holds only numbers.
    rivals = [index for index in named if fold(names[index]) == "value" and index not in textual]
    for candidates in (list(cells), textual + rivals if textual else named):
        if len(candidates) == 1:
            return candidates[0]
    raise InputError(f"{place}: choose a column with --column; there are {_listing(names)}")


def choose(
    names: Sequence[str],
    sample: Sequence[Sequence[str]],
    place: str,
    column: str | None,
    key_column: str | None,
) -> list[int]:
    """The index of the value column, after that of the key column if one is wanted."""
    key = None if key_column is None else find_column(names, key_column, place)
    if column is None:
        value = sensible_column(names, sample, place, taken=key)
    else:
        value = find_column(names, column, place)
    return [value] if key is None else [key, value]
