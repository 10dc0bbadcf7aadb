"""A data set's bytes after a run of commands, and what they leave out or leave to chance."""

from collections.abc import Sequence

from sdslab.config import Config, merged, titled
from sdslab.inputs.commands.line import quoted
from sdslab.keyspace.usage import Census
from sdslab.views.data.keyspace import Unknown, spreads_of
from sdslab.views.terminal import Terminal
from sdslab.views.text import Cell
from sdslab.views.text.explained import spread_text
from sdslab.words import counted

_COLUMNS = ("~on", "entries", "keys", "values", "table", "total", "MEMORY USAGE")
_UNKNOWN_SHOWN = 3


def _cells(census: Census) -> tuple[Cell, ...]:
    drawn = zip(census.totals[-2:], spreads_of(census).values(), strict=True)
    return (*census.totals[1:-2], *(size if it.is_exact else f"*{size:,}" for size, it in drawn))


def _show_ranges(terminal: Terminal, configs: Sequence[Config], censuses: Sequence[Census]) -> None:
    texts = [
        tuple("exact" if it.is_exact else spread_text(it) for it in spreads_of(census).values())
        for census in censuses
    ]
    rows = [(label, *row) for label, row in merged(configs, texts) if set(row) != {"exact"}]
    if not rows:
        return
    terminal.say()
    if len(configs) == 1:
        _, total, usage = rows[0]
        ending = f", and MEMORY USAGE is {usage}" if censuses[0].totals.memory_usage else ""
        terminal.say(
            f"* This is one random outcome. On a real server the total is {total}{ending}."
        )
        return
    terminal.say(
        "* This is one random outcome. Here are the average and the range on a real server:"
    )
    brief = [[cell.replace(" on average", "") for cell in row] for row in rows]
    terminal.table(["~on", "~total", "~MEMORY USAGE"], brief)


def show_unknown(terminal: Terminal, unknown: Unknown) -> None:
    terminal.say(f"{counted(len(unknown), 'key is', 'keys are')} unknown, and left out:")
    for (db, key), reason in list(unknown.items())[:_UNKNOWN_SHOWN]:
        where = f" in database {db}" if db else ""
        terminal.say(f"{quoted(key[:60]).decode()}{where}: {reason}", indent=2)
    if len(unknown) > _UNKNOWN_SHOWN:
        terminal.say(f"and {len(unknown) - _UNKNOWN_SHOWN:,} more", indent=2)


def show_totals_table(
    terminal: Terminal, title: str, configs: Sequence[Config], rows: Sequence[Sequence[Cell]]
) -> None:
    """A row starts with its configurations' label, which is left out if there is only one."""
    first = int(len(configs) == 1)
    terminal.heading(titled(title, configs))
    lacks_usage = [bool(row[-2]) and not row[-1] for row in rows]
    cells = [
        [*row[first:-1], "-" if it else row[-1]] for row, it in zip(rows, lacks_usage, strict=True)
    ]
    terminal.table(_COLUMNS[first:], cells)
    terminal.say(
        "The total is how much used_memory grows. MEMORY USAGE is the sum of that command's"
        " replies for all the keys.",
        "dim",
    )
    if any(lacks_usage):
        terminal.say("There is no MEMORY USAGE before Redis 4.0.", "dim")


def show_totals(terminal: Terminal, configs: Sequence[Config], censuses: Sequence[Census]) -> None:
    counts = sorted({census.totals.keys for census in censuses})
    title = counted(counts[-1], "key")
    title = f"Bytes for {counts[0]:,} to {title}" if counts[1:] else f"Bytes for {title}"
    rows = [[label, *cells] for label, cells in merged(configs, map(_cells, censuses))]
    show_totals_table(terminal, title, configs, rows)
    _show_ranges(terminal, configs, censuses)
