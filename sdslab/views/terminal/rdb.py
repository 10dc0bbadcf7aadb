"""The blocks of one key in a dump."""

from collections.abc import Sequence

from sdslab.inputs.rdb.dump import shown_key
from sdslab.studies.rdb.explaining import Explanation
from sdslab.views.terminal import Terminal
from sdslab.views.terminal.keyspace import show_explained
from sdslab.views.text import Cell
from sdslab.words import counted

_PARTS_SHOWN = 15


def _show_blocks(terminal: Terminal, it: Explanation) -> None:
    rows: list[list[Cell]] = [
        [block.name, block.count, block.requested, block.allocated]
        for block in it.blocks[:_PARTS_SHOWN]
    ]
    if rest := it.blocks[_PARTS_SHOWN:]:
        sums = [sum(getattr(b, name) for b in rest) for name in ("count", "requested", "allocated")]
        rows.append([f"({counted(len(rest), 'more kind')})", *sums])
    terminal.table(["~blocks", "count", "asked", "allocated"], rows)
    how = {"exact": "", "by chance": ", on average", "estimated": ", estimated"}[it.certainty]
    usage = f"MEMORY USAGE reports {it.cost.memory_usage:,}. " if it.cost.memory_usage else ""
    terminal.say(f"{usage}The blocks take {it.cost.allocated:,} bytes{how}.", "bold")


def show_explanations(terminal: Terminal, found: Sequence[Explanation]) -> None:
    several_files = len({it.file for it in found}) > 1
    for it in found:
        if it is not found[0]:
            terminal.say()
        key, where = it.cost, f" of {it.file}" if several_files else ""
        terminal.heading(
            f"{shown_key(key.key)} in database {key.db}{where}: {key.type}, {key.encoding}"
            f" ({it.config})"
        )
        if it.estimated_because:
            terminal.say(" ".join(["This is an estimate.", *it.estimated_because]))
        if it.loaded:
            show_explained(terminal, it.loaded)
        else:
            _show_blocks(terminal, it)
