"""What the allocator holds, on a terminal."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from allocator.fragmentation import Fragmentation
from sdslab.config import Config, merged
from sdslab.keyspace.fragmentation import Residents
from sdslab.views.terminal import Terminal
from sdslab.views.text import Cell
from sdslab.views.text.fragmentation import (
    RSS_NOTE,
    classes_section,
    fragmentation_sentences,
    method_sentences,
    phases_section,
)

if TYPE_CHECKING:
    from sdslab.studies.history import History


def show_verdict(terminal: Terminal, title: str, it: Fragmentation, residents: Residents) -> None:
    if it.bins:
        terminal.section(classes_section(title, it, residents))
    terminal.say()
    for sentence in fragmentation_sentences(it, residents):
        terminal.say(sentence)
    terminal.say(RSS_NOTE, "dim")


def show_fragmentation(
    terminal: Terminal,
    configs: Sequence[Config],
    results: Sequence[Fragmentation],
    residents: Residents,
) -> None:
    """The figures of each configuration, and the classes of the first."""
    figures = [(it.allocated, it.active, it.after_defrag, it.after_restart) for it in results]
    rows: list[list[Cell]] = [[label, *row] for label, row in merged(configs, figures)]
    first = int(not configs[1:])
    columns = ["~on", "allocated", "active", "after defrag", "after restart"]
    terminal.say()
    terminal.heading("Bytes that the allocator holds (estimated)")
    terminal.table(columns[first:], [row[first:] for row in rows])
    title = f"By size class, on {configs[0]}" if configs[1:] else "By size class"
    show_verdict(terminal, title, results[0], residents)


def show_histories(terminal: Terminal, histories: Sequence[tuple[str, "History"]]) -> None:
    """Each comes with a label that tells it from the others. The first is also put into words."""
    for label, it in histories:
        terminal.section(phases_section(label, it))
    label, first = histories[0]
    title, last = f"By size class, at the end{label and ' of '}{label}", first.phases[-1]
    show_verdict(terminal, title, last.fragmentation, last.residents)
    terminal.say(" ".join(method_sentences(first)), "dim")
