"""A footprint's total and what it is made of."""

from collections.abc import Sequence

from sdslab.studies.pricing.footprint import Footprint
from sdslab.views.terminal import Terminal
from sdslab.views.text import Cell
from sdslab.views.text.breakdown import percent
from sdslab.views.text.footprint import (
    PART_MEANINGS,
    headline,
    parts_of,
    rehashing_sentences,
    total_sentences,
)


def show_answer(terminal: Terminal, it: Footprint, remarks: Sequence[str] = ()) -> None:
    """The total and what it is made of."""
    terminal.heading(headline(it))
    terminal.say(" ".join([*total_sentences(it), *rehashing_sentences(it)]))
    if it.refused:
        terminal.say(f"This server would refuse the data: {it.refused}.", "yellow")
    for remark in remarks:
        terminal.say(remark)
    if it.total:
        rows: list[list[Cell]] = [
            [
                name,
                size,
                percent(size, it.total),
                f"{size / it.keys:,.1f}" if it.keys else "",
                PART_MEANINGS[name],
            ]
            for name, size in parts_of(it).items()
        ]
        terminal.say()
        terminal.table(["<part", "bytes", "share", "per key", "~what it is"], rows)
