"""Overhead results as tables."""

from collections.abc import Iterator, Sequence
from itertools import groupby

from sds.anatomy import CLAMP, NEVER_ASKED, TYPE_5
from sdslab.config import labeller, merged, titled
from sdslab.labels import grouped
from sdslab.sizes import show_span
from sdslab.studies.overhead import Overhead
from sdslab.views.data.overhead import FIGURES, figure_names
from sdslab.views.terminal import Terminal
from sdslab.views.text import Cell
from sdslab.views.text.blocks import WHY_STRANDED
from sdslab.words import counted

_ROWS_BEFORE_FOLDING = 40
_MARKS = {TYPE_5: "t", CLAMP: "c", NEVER_ASKED: "n"}
_LEGEND = (
    "total is the allocator's block: header + len + 1 for the terminator + spare + stranded. Spare"
    " bytes are recorded in the header's alloc field, so an append can use them. Stranded bytes are"
    " not recorded, so nothing can use them."
)


def _stretches(results: Sequence[Overhead]) -> Iterator[tuple[int, int]]:
    """Row indexes, first and last. In a long list, lengths with the same block share a row."""
    count = len(results[0].costs)
    # Where nothing is rounded up, every length has its own block size, and only the type matters.
    rounding = [result.meter.lib.heap.nallocx(1) > 1 for result in results]

    def shape(index: int) -> object:
        costs = [result.costs[index] for result in results]
        blocks = [
            (cost.type_name, rounds and cost.total, bool(cost.error), cost.reallocations)
            for cost, rounds in zip(costs, rounding, strict=True)
        ]
        return (costs[0].len - index, blocks) if count > _ROWS_BEFORE_FOLDING else index

    for _, run in groupby(range(count), shape):
        indexes = list(run)
        yield indexes[0], indexes[-1]


def show_lengths(terminal: Terminal, results: Sequence[Overhead]) -> None:
    configs = [result.config for result in results]
    names = [name for name in figure_names(results[0]) if name not in ("payload", "terminator")]
    rows: list[list[Cell]] = []
    marks, errors, label_of = set(), [], labeller(configs)
    for first, last in _stretches(results):
        groups = grouped(((it.costs[first], it.costs[last]), it.config) for it in results)
        for (low, high), group in groups.items():
            label, span = label_of(group), show_span(low.len, high.len)
            if low.error:
                where = label if len(configs) > 1 else configs[0].axes()["target"]
                errors.append(f"{span} does not fit on {where}: {low.error}.")
                rows.append([span, label, "no fit"])
                continue
            cells = {name: show_span(getattr(low, name), getattr(high, name)) for name in names}
            mark = _MARKS.get(low.stranded_by or "", " ")
            marks.add(mark)
            cells["stranded"] += f" {mark}"
            rows.append([span, label, low.type_name.removeprefix("sdshdr") or "-", *cells.values()])
    columns = ["len", "~on", "type", *(name.replace("reallocations", "reallocs") for name in names)]
    if len(configs) == 1:
        columns, rows = [columns[0], *columns[2:]], [[row[0], *row[2:]] for row in rows]
    terminal.heading(titled("Bytes per string", configs))
    terminal.table(columns, rows)
    terminal.say()
    terminal.say(_LEGEND, "dim")
    for cause, mark in _MARKS.items():
        if mark in marks:
            terminal.say(f"{mark}: stranded because {WHY_STRANDED[cause]}.", "dim")
    for error in errors[:_ROWS_BEFORE_FOLDING]:
        terminal.say(error)


def show_totals(terminal: Terminal, results: Sequence[Overhead]) -> None:
    configs, first = [result.config for result in results], results[0]
    terminal.heading(titled(f"Bytes for {counted(first.strings, 'string')}", configs))
    if len(results) == 1 and not first.error:
        _show_breakdown(terminal, first)
        return
    names = [name for name in figure_names(first) if name not in ("payload", "terminator")]
    errors = [result.error for result in results]
    figures = [
        ("no fit",) if error else tuple(map(result.sum, names))
        for result, error in zip(results, errors, strict=True)
    ]
    terminal.table(["~on", *names], [[on, *row] for on, row in merged(configs, figures)])
    payload = sum(length * count for length, count in first.counts.items())
    terminal.say(f"Each total includes {payload:,} of payload and a terminator a string.", "dim")
    for on, error in merged(configs, errors):
        if error:
            terminal.say(f"{on if configs[1:] else configs[0]}: {error}.")


def _show_breakdown(terminal: Terminal, result: Overhead) -> None:
    total, strings = result.sum("total") or 1, result.strings or 1
    reasons = sorted({cost.stranded_by for cost in result.costs if cost.stranded_by})
    rows: list[list[Cell]] = []
    for name in FIGURES:
        size, why = result.sum(name), ", ".join(reasons) if name == "stranded" else ""
        rows.append([name, size, f"{size / total:.1%}", f"{size / strings:,.1f}", why])
    terminal.table(["<part", "bytes", "share", "per string", "~"], rows)
