"""Advice as a record, and as sections that the terminal and the report both show."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from sdslab.studies.advice import MAX_TRIM, Advice
from sdslab.views.data import Record
from sdslab.views.terminal import Cell, Terminal

_TRIMS_SHOWN = 5


class Section(NamedTuple):
    """Columns are named as for `Terminal.table`."""

    title: str
    columns: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    text: str = ""


def advice_record(advice: Advice) -> Record:
    return {
        "trimming": {
            what: {"trims": [trim._asdict() for trim in it.trims], "saved_by": it.saved_by}
            for what, it in advice.trimming.items()
        },
        "clamped_strings": advice.clamped_strings,
        "clamped_bytes": advice.clamped_bytes,
        "alternatives": [alternative._asdict() for alternative in advice.alternatives],
    }


def _change(change: int, total: int) -> list[str]:
    return [f"{change:+,}", f"{change / total:+.1%}"] if change else ["none"]


def advice_sections(advice: Advice) -> Iterator[Section]:
    total = advice.total or 1
    for what, (trims, saved_by) in advice.trimming.items():
        if trims:
            savings = ", ".join(f"{saved / total:.1%}" for saved in saved_by.values())
            yield Section(
                f"{what.capitalize()} just past a class edge",
                ["len", what, "trim by", "bytes now", "bytes then", "saves"],
                trims[:_TRIMS_SHOWN],
                f"Trimming all {what} by up to 1, 2, ... {MAX_TRIM} bytes saves {savings}.",
            )
    groups: dict[tuple[str, int | None, int | None], list[str]] = {}
    for other in advice.alternatives:
        groups.setdefault((other.axis, other.total, other.change), []).append(other.value)
    clamped = f"{advice.clamped_bytes:,} bytes in {advice.clamped_strings:,} strings"
    yield Section(
        f"Instead of {advice.config}",
        ["<axis", "~with", "total", "change", "share"],
        [
            [axis, ", ".join(values), "no fit"]
            if change is None
            else [axis, ", ".join(values), theirs, *_change(change, total)]
            for (axis, theirs, change), values in groups.items()
        ],
        f"The clamp strands {clamped if advice.clamped_strings else 'nothing in this data'}.",
    )


def show_advice(terminal: Terminal, advice: Advice) -> None:
    for section in advice_sections(advice):
        terminal.say()
        terminal.heading(section.title)
        terminal.table(section.columns, section.rows)
        terminal.say(section.text)
