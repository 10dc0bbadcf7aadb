"""Sentences and tables in plain text, which every medium shares. They need no terminal."""

import re
from collections.abc import Sequence

from attrs import frozen

Cell = str | int | None

_CONTROL = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]")


def printable(text: str) -> str:
    """Spell out the characters that would move the cursor or reorder the line."""
    return _CONTROL.sub(lambda match: ascii(match[0])[1:-1], text)


def cell_text(cell: Cell) -> str:
    return f"{cell:,}" if isinstance(cell, int) else cell or ""


def shortened(text: str, longest: int) -> str:
    return text if len(text) <= longest else f"{text[: longest - 3]}..."


@frozen
class Section:
    """A table that the terminal and the report both show. Columns are as for `Terminal.table`."""

    title: str
    columns: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    text: str = ""
