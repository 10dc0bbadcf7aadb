"""The picture of the slabs, as HTML that the report and the playground share.

A class is one row, as wide as the pages that it holds, with its oldest slabs on the left. The
coloured part of each column is its regions in use. A column is one slab or a group of neighbours,
so the picture is the same size for any number of blocks.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from allocator.fragmentation import BinUsage, Fragmentation
from sdslab.keyspace.fragmentation import Residents, named
from sdslab.sizes import rounded_size, show_size
from sdslab.views.markup import text
from sdslab.words import counted

CAPTION = (
    "A row is one size class, as wide as the pages that it holds, with its oldest slabs on the"
    " left. Blue regions are in use and orange ones are free. A slab goes back only when all of it"
    " is free."
)

_MOST_ROWS = 10
_NARROWEST = 0.004
# Up to this many slabs in the widest row, there is room for a line between them.
_SLABS_TOLD_APART = 60


class Snapshot(NamedTuple):
    title: str
    fragmentation: Fragmentation
    residents: Residents


class _Row(NamedTuple):
    usage: BinUsage
    slabs: int
    profile: Sequence[float]

    @property
    def active(self) -> int:
        return self.slabs * self.usage.slab_size


def _strip(row: _Row, widest: int) -> str:
    columns = len(row.profile)
    steps = "".join(f"V{1 - share:.3f}h1" for share in row.profile)
    parts = [f'<path class="used" d="M0 1{steps}V1z"/>']
    if columns == row.slabs and widest <= _SLABS_TOLD_APART * row.usage.slab_size:
        edges = "".join(f"M{column} 0V1" for column in range(1, columns))
        parts.append(f'<path class="edges" d="{edges}"/>')
    return (
        f'<svg viewBox="0 0 {columns} 1" preserveAspectRatio="none" aria-hidden="true"'
        f' style="width:{row.active / widest:.2%}">{"".join(parts)}</svg>'
    )


def _panel(
    title: str, rows: Sequence[_Row], residents: Residents, sizes: set[int], widest: int
) -> Iterator[str]:
    active, used = sum(row.active for row in rows), sum(row.usage.used for row in rows)
    total = f"{rounded_size(active)} held, {rounded_size(used)} in use"
    yield f'<div class="panel"><h3>{text(title)} <small>{total}</small></h3>'
    for row in rows:
        if (it := row.usage).size in sizes and row.slabs:
            share = it.blocks / (row.slabs * it.regions)
            slabs = counted(row.slabs, "large block" if it.is_large else "slab")
            label = show_size(it.size) + ("" if show_size(it.size).endswith("B") else " B")
            yield (
                f'<div class="class"><b>{label}</b><span class="pages">{_strip(row, widest)}</span>'
                f"<span>{rounded_size(row.active)} in {slabs}, {share:.0%} used:"
                f" {text(named(residents.get(it.size)))}</span></div>"
            )
    if others := [row for row in rows if row.usage.size not in sizes and row.slabs]:
        held = rounded_size(sum(row.active for row in others))
        classes = counted(len(others), "smaller class")
        yield f'<div class="rest">Not drawn: {held} in {classes}.</div>'
    yield "</div>"


def slab_picture(snapshots: Sequence[Snapshot]) -> str:
    """A panel for each snapshot, and one for the last after defragmenting, all to one scale."""
    panels = [
        (title, [_Row(row, row.slabs, row.profile) for row in it.bins], residents)
        for title, it, residents in snapshots
    ]
    if (last := snapshots[-1].fragmentation).can_defragment:
        rows = [_Row(row, row.slabs_after_defrag, row.profile_after_defrag) for row in last.bins]
        panels.append(("After activedefrag (predicted)", rows, snapshots[-1].residents))
    peaks = Counter[int]()
    for _, rows, _ in panels:
        peaks |= Counter({row.usage.size: row.active for row in rows})
    widest = max([1, *peaks.values()])
    sizes = {size for size, peak in peaks.most_common(_MOST_ROWS) if peak >= widest * _NARROWEST}
    drawn = (part for panel in panels for part in _panel(*panel, sizes, widest))
    return f'<div class="slabs">{"".join(drawn)}</div>'
