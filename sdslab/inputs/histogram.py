"""A table of `length,count`, with or without that header."""

import re
from collections import Counter
from collections.abc import Sequence
from decimal import Decimal

from sdslab.errors import InputError
from sdslab.inputs.columns import fold, is_number
from sdslab.inputs.delimited import Table

_PLAIN = re.compile(r"\+?[0-9]{1,20}(?:[.,][0-9]{1,20})?(?:e\+?[0-9]{1,2})?", re.IGNORECASE)
_GROUPED = re.compile(r"[1-9][0-9]{0,2}(?:([,.' \xa0\u202f])[0-9]{3})(?:\1[0-9]{3}){0,5}")


def _columns(cells: Sequence[str]) -> tuple[int, int] | None:
    names = ["length" if name == "len" else name for name in map(fold, cells)]
    return (
        (names.index("length"), names.index("count")) if {"length", "count"} <= {*names} else None
    )


def has_histogram_header(head: bytes) -> bool:
    lines = [line.decode(errors="replace") for line in head[:4096].splitlines() if line.strip()]
    return any(_columns(re.split(r"[,;\t|]", line.replace('"', ""))) for line in lines[:6])


def _whole_number(cell: str, place: str) -> int:
    """Every reading of the text that gives a whole number must give the same one."""
    text, readings = cell.strip(), set()
    if _PLAIN.fullmatch(text) and (number := Decimal(text.replace(",", "."))) == int(number):
        readings.add(int(number))
    if _GROUPED.fullmatch(text):
        readings.add(int(re.sub("[^0-9]", "", text)))
    if len(readings) != 1:
        either = " or ".join(map(str, sorted(readings)))
        problem = f"could be {either}; write plain digits" if either else "is not a whole number"
        raise InputError(f"{place}: {text[:40]!r} {problem}")
    return readings.pop()


def read_histogram(table: Table) -> tuple[Counter[int], int, int]:
    """Return the counts, and how many rows were read and skipped."""
    counts, chosen, width, read, titles = Counter[int](), None, 2, 0, 0
    for row in table.ragged():
        place = f"{table.name}, line {table.line}"
        if chosen is None and not any(map(is_number, row)):
            chosen = _columns(row)
            width, titles = (len(row), titles) if chosen else (width, titles + 1)
            continue
        chosen = chosen or (0, 1)
        if len(row) <= max(chosen) or any(row[width:]):
            raise InputError(f"{place}: a histogram row is length,count")
        length, count = (_whole_number(row[index], place) for index in chosen)
        counts[length] += count
        read += 1
    return counts, read, titles + table.skipped
