"""A data set's footprint in sentences, beside those on other configurations, and the advice."""

from collections.abc import Iterable, Iterator, Sequence

from sds.releases import release_among
from sdslab.config import labeller, titled
from sdslab.keyspace.releases import SERVERS, SlotIndex, Tables, server_rules
from sdslab.labels import grouped
from sdslab.sizes import rounded_size
from sdslab.studies.pricing.advice import Suggestion, recommended
from sdslab.studies.pricing.footprint import Footprint
from sdslab.views.text import Cell, Section
from sdslab.views.text.breakdown import percent, shown_name
from sdslab.views.text.cluster import index_sentences
from sdslab.words import counted, listed

PART_MEANINGS = {
    "payload": "the keys' and values' own bytes",
    "structures": "headers, pointers and tables",
    "allocator rounding": "blocks larger than asked for",
}
REFUSES = "would refuse the data"
_MEANINGS = {
    "limit": (
        "After you raise a limit, existing keys change to the compact encoding only when they"
        " are next loaded, as at a restart."
    ),
    "trim": (
        "Trimming means making those strings shorter. The allocator rounds each string up to a"
        " size class, and these are only just too long for a smaller one."
    ),
}


def parts_of(it: Footprint) -> dict[str, int]:
    return {"payload": it.payload, "structures": it.structures, "allocator rounding": it.rounding}


def headline(it: Footprint) -> str:
    return f"{rounded_size(it.total)} for {counted(it.keys, 'key')} ({it.config})"


def total_sentences(it: Footprint) -> list[str]:
    """The growth of used_memory, how far it can be trusted, and how a cluster shares it."""
    return [*_growth_sentences(it), *cluster_sentences(it)]


def cluster_sentences(it: Footprint) -> Iterator[str]:
    if it.skew is not None:
        totals = [shard.total for shard in it.shards]
        yield (
            f"That is for {len(totals):,} shards together. One needs"
            f" {rounded_size(it.total // len(totals))} on average, and the largest needs"
            f" {rounded_size(max(totals))}, which is {it.skew:.2f} times as much."
        )
    yield from index_sentences(it.cluster)


def upgrade_warning(advice: Sequence[Suggestion]) -> Iterator[str]:
    """It is given even if nobody is advised to make that move."""
    if dear := [it for it in advice if it.kind == "release" and it.cluster and it.price]:
        it, names = dear[0], listed(sorted(each.config.axes()["release"] for each in dear))
        yield (
            f"Before you upgrade to {names.replace(' and ', ' or ')}: {it.price}. The total would"
            f" go from {rounded_size(it.total + it.saved)} to {rounded_size(it.total)}."
        )


def _what_is_random(it: Footprint) -> list[str]:
    encodings = {group.encoding for group in it.groups if group.certainty != "exact"}
    random = {group.encoding for group in it.groups if group.certainty == "by chance"}
    tables = server_rules(release_among(it.config.release, SERVERS)).tables
    slot_skiplist = it.cluster is not None and it.cluster.index is SlotIndex.SKIPLIST
    causes = {
        "skiplist levels": "skiplist" in encodings or slot_skiplist,
        "hash collisions": bool(random - {"skiplist"})
        or (it.tables_certainty != "exact" and not slot_skiplist)
        # A sorted set has a table too, whose size varies only with these kinds.
        or ("skiplist" in encodings and tables in (Tables.BUCKETS, Tables.NO_VALUE)),
    }
    return [cause for cause, applies in causes.items() if applies] or ["some blocks' sizes"]


def random_range(it: Footprint) -> str:
    """How far a real server's total may be from this one, and why."""
    is_even = abs((it.high - it.total) - (it.total - it.low)) <= 1
    reach = f"± {(it.high - it.low + 1) // 2:,}" if is_even else f"{it.low:,} to {it.high:,}"
    return f"{reach}: {listed(_what_is_random(it))} are random"


def _growth_sentences(it: Footprint) -> Iterator[str]:
    if it.estimated_because:
        # A range would cover chance alone, and seem to cover these reasons too.
        yield f"Expect about {it.total:,} bytes of used_memory. This is an estimate."
        yield from it.estimated_because
        return
    if it.low < it.high:
        yield f"Expect about {it.total:,} bytes of used_memory ({random_range(it)})."
    else:
        yield f"Expect {'about' if it.estimated else 'exactly'} {it.total:,} bytes of used_memory."
    if it.estimated:
        yield f"Of that, {it.estimated:,} bytes are an estimate."


def rehashing_sentences(it: Footprint) -> Iterator[str]:
    if it.peak > it.total:
        yield (
            "While the table of keys doubles, the server holds its old array too, so the peak is up"
            f" to {it.peak:,} bytes ({percent(it.peak - it.total, it.total)} more)."
        )
    if it.rehashing:
        yield (
            "A hash table that has just grown keeps its old array until later commands on that"
            f" key finish the rehash. Such arrays can add about {rounded_size(it.rehashing)}"
            f" ({percent(it.rehashing, it.total)})."
        )


def reasons_of(footprints: Iterable[Footprint]) -> list[str]:
    """Why some of these are estimates, each reason once."""
    return list(dict.fromkeys(reason for it in footprints for reason in it.estimated_because))


def margin(it: Footprint) -> str:
    """The cell under "+/-"."""
    if it.certainty == "estimated":
        return "estimate"
    return f"{(it.high - it.low + 1) // 2:,}" if it.high > it.low else "exact"


def compared(it: Footprint, base: Footprint, count: int) -> tuple[Cell, ...]:
    """The total, rounded and in bytes, its margin, its share of `count`, and the change."""
    each = f"{it.total / count:,.1f}" if count else ""
    change = f"{it.total / base.total - 1:+.1%}" if it.total != base.total > 0 else ""
    return rounded_size(it.total), it.total, margin(it), each, change


def comparison(footprints: Sequence[Footprint], base: Footprint) -> Section:
    """The same data in several configurations, against `base`."""
    configs = [it.config for it in footprints]
    groups = grouped(
        ((it.total, it.low, it.high, it.memory_usage, bool(it.refused), it.certainty), it)
        for it in footprints
    )
    rows: list[list[Cell]] = []
    label_of = labeller(configs)
    for group in groups.values():
        it, label = group[0], label_of(each.config for each in group)
        rows.append([f"{label} (refused)" if it.refused else label, *compared(it, base, it.keys)])
    reasons = dict.fromkeys(f"Refused: {it.refused}." for it in footprints if it.refused)
    return Section(
        titled("Growth of used_memory", configs),
        ["~", "total", "bytes", "+/-", "per key", "change"],
        rows,
        " ".join(
            [*reasons, *(it for it in reasons_of(footprints) if it not in base.estimated_because)]
        ),
    )


def drawback(it: Suggestion) -> str:
    refusal = f"this server {REFUSES}: {it.refused}" if it.refused else ""
    return "; ".join(filter(None, [it.price, refusal]))


def advice_sections(
    advice: Sequence[Suggestion],
    title: str = "Advice: what the same data would cost after one change",
) -> Iterator[Section]:
    if not advice:
        return
    shown = recommended(advice)
    notes = list(dict.fromkeys(filter(None, map(drawback, shown))))
    rows: list[list[Cell]] = [
        [
            shown_name(it.action, 200) + (f" [{notes.index(note) + 1}]" if note else ""),
            rounded_size(it.total),
            it.saved,
            percent(it.saved, it.total + it.saved),
        ]
        for it, note in zip(shown, map(drawback, shown), strict=True)
    ]
    lines = [f"[{number}] {note}" for number, note in enumerate(notes, 1)]
    lines += [text for kind, text in _MEANINGS.items() if any(it.kind == kind for it in shown)]
    if not shown:
        lines.append("None of the settings and newer releases that were tried would save memory.")
    lines += upgrade_warning(advice)
    if any(it.kind == "release" for it in advice):
        lines.append("To compare every release, add --release all.")
    yield Section(title, ["~change", "total", "saves", "share"], rows, "\n".join(lines))
