"""Fragmentation in plain words: what is held, where the holes are, and what would free them."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from allocator.fragmentation import BinUsage, Fragmentation
from sdslab.keyspace.fragmentation import SMALLEST_FOR_A_RATIO, Residents, named
from sdslab.sizes import rounded_size, show_size
from sdslab.views.text import Cell, Section, shortened

if TYPE_CHECKING:
    from sdslab.studies.history import History, Phase

RSS_NOTE = (
    "The process's RSS is larger, since it also has what is not modelled here: the server's own"
    " code and blocks, clients' buffers, jemalloc's metadata, and freed pages that have not yet"
    " gone back to the kernel."
)

_CLASSES_SHOWN = 8
_LONGEST_STEP = 60
_LEAST_SHARE = 0.005
# The default of active-defrag-ignore-bytes.
_IGNORED_BY_DEFAULT = 100 << 20


def class_name(row: BinUsage) -> str:
    size = f"{row.size:,}-byte" if not row.is_large else rounded_size(row.size).replace(".00", "")
    return f"the {size} class"


def holes(row: BinUsage) -> int:
    return row.active - row.used


def held_sentence(it: Fragmentation) -> str:
    text = f"jemalloc holds {rounded_size(it.active)} of pages for {rounded_size(it.used)} of data"
    if it.used >= SMALLEST_FOR_A_RATIO:
        return f"{text}, {it.active / it.used:.2f} times as much."
    return f"{text}. With so little data, a real server's own blocks blur the difference."


def _holes_sentence(it: Fragmentation, residents: Residents) -> str:
    row, whole = max(it.bins, key=holes), it.active - it.used
    which = "All" if holes(row) == whole else f"{rounded_size(holes(row))}"
    state = "each with a page to spare" if row.is_large else f"{row.utilization:.0%} used"
    if row.is_large and row.cached:
        state = f"and {row.cached:,} freed blocks in the thread cache"
    return (
        f"{which} of the {rounded_size(whole)} that is not in use is in {class_name(row)}:"
        f" {named(residents.get(row.size))}, {state}."
    )


def _defrag_sentence(it: Fragmentation) -> str:
    freed = it.active - it.after_defrag
    if not it.can_defragment:
        return "activedefrag would free nothing: it does not work with a distribution's jemalloc."
    if freed <= it.active * _LEAST_SHARE:
        return "activedefrag would free next to nothing."
    text = (
        f"activedefrag would free about {rounded_size(freed)} and leave"
        f" {rounded_size(it.after_defrag)}, on a server with traffic."
    )
    if it.active - it.allocated < _IGNORED_BY_DEFAULT:
        text += " To start it for less than 100 MiB, lower active-defrag-ignore-bytes."
    return text


def fragmentation_sentences(it: Fragmentation, residents: Residents) -> Iterator[str]:
    if not it.bins:
        yield "jemalloc holds no pages for the data set."
        return
    yield held_sentence(it)
    if it.active - it.packed <= it.active * _LEAST_SHARE:
        yield "There are next to no holes, so activedefrag would free next to nothing."
    else:
        yield _holes_sentence(it, residents)
        yield _defrag_sentence(it)
    if (freed := it.active - it.after_restart) <= it.active * _LEAST_SHARE:
        yield "A restart would free next to nothing, unless loading makes the data smaller."
        return
    yield (
        f"A restart would free about {rounded_size(freed)} and leave"
        f" {rounded_size(it.after_restart)}, or less if loading makes the data smaller."
    )


def classes_section(title: str, it: Fragmentation, residents: Residents) -> Section:
    """The classes that hold the most pages."""
    ranked = sorted(it.bins, key=lambda row: -row.active)
    shown = [row for row in ranked[:_CLASSES_SHOWN] if row.active >= it.active * _LEAST_SHARE]
    rows: list[list[Cell]] = [
        [
            show_size(row.size),
            f"{row.utilization:.0%}",
            *map(rounded_size, (row.active, holes(row), row.after_defrag)),
            named(residents.get(row.size)),
        ]
        for row in shown
    ]
    if others := tuple(ranked[len(shown) :]):
        rest = Fragmentation(others, it.rule)
        sizes = map(rounded_size, (rest.active, rest.active - rest.used, rest.after_defrag))
        rows.append([f"{len(others)} more", f"{rest.used / rest.active:.0%}", *sizes, ""])
    columns = ["class", "used", "active", "holes", "after defrag", "~what lives there"]
    legend = (
        "A size class is all the blocks of one size. Its active bytes are the pages that the"
        " allocator holds for it, and its holes are the part of them that is not in use."
    )
    return Section(title, columns, rows, legend)


def phase_title(phase: "Phase", position: int) -> str:
    return shortened(" ".join(phase.step.split()), _LONGEST_STEP) if position else "the first fill"


def phases_section(label: str, it: "History") -> Section:
    rows: list[list[Cell]] = [
        [
            phase_title(phase, position),
            phase.keys,
            *map(rounded_size, (phase.used_memory, phase.active, phase.after_defrag)),
        ]
        for position, phase in enumerate(it.phases)
    ]
    title = f"History{label and ' of '}{label} (estimated)"
    return Section(title, ["~after", "keys", "used_memory", "active", "after defrag"], rows)


def method_sentences(it: "History") -> Iterator[str]:
    played = "at full size" if it.scale < 1.05 else f"with one key in every {it.scale:,.3g}"
    if it.scale >= 1000:
        played = f"with one key in every {it.scale:,.0f}"
    yield f"These figures are an estimate, from a simulation of these steps {played}."
    yield from it.caveats
