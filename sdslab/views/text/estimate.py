"""Templates side by side."""

from collections.abc import Sequence

from sdslab.config import merged, titled
from sdslab.studies.estimate.workload import Priced
from sdslab.views.text import Cell, Section
from sdslab.views.text.footprint import compared, reasons_of
from sdslab.words import counted

ESTIMATE_NOTE = (
    "A figure is marked as an estimate when sdslab had to sample or assume something: some of"
    " the keys or of a key's commands, how well the text compresses, a stream's ids, the keys'"
    " cluster slots, or when each field's TTL was set."
)


def templates_of(results: Sequence[Priced]) -> list[str]:
    return list(dict.fromkeys(each.workload.template for each in results))


def comparison(results: Sequence[Priced]) -> Section:
    first, rows, templates = results[0].footprint, list[list[Cell]](), templates_of(results)
    count, configs = results[0].workload.count, [each.footprint.config for each in results]
    for number, template in enumerate(templates, 1):
        own = [each.footprint for each in results if each.workload.template == template]
        cells = [compared(it, first, count) for it in own]
        for label, row in merged([it.config for it in own], cells):
            names = [f"({number})" if templates[1:] else "", label if own[1:] else ""]
            rows.append([" ".join(filter(None, names)), *row])
    title = titled(f"Growth of used_memory for {counted(count, 'item')}", configs)
    return Section(
        title, ["~", "total", "bytes", "+/-", "per item", "change"], rows, _caveats(results)
    )


def _caveats(results: Sequence[Priced]) -> str:
    footprints = [each.footprint for each in results]
    sentences = [
        f"On {it.config.axes()['target']}, {it.refused}." for it in footprints if it.refused
    ]
    if most := max(it.rehashing / (it.total or 1) for it in footprints):
        sentences.append(
            "A hash table that has just grown keeps its old array until it has finished"
            f" rehashing, which can add about {most:.1%} to a total."
        )
    if most := max((it.peak - it.total) / (it.total or 1) for it in footprints):
        sentences.append(
            "While the server's table of keys doubles, it holds the old array too, which adds"
            f" up to {most:.1%} for a time."
        )
    sentences += reasons_of(footprints)
    if any(it.estimated and not it.estimated_because for it in footprints):
        sentences.append(ESTIMATE_NOTE)
    return " ".join(dict.fromkeys(sentences))
