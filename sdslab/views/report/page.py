"""The offline report: the total, the waste and the best saving, and then where the bytes are."""

from collections.abc import Iterator, Sequence

from plotly.offline import get_plotlyjs

from sdslab.config import labeller, shared_label, varying_axes
from sdslab.labels import grouped
from sdslab.sizes import rounded_size
from sdslab.views.markup import note, paragraphs, section, span, table, tag, text
from sdslab.views.page import asset, page
from sdslab.views.report.curves import curves_section
from sdslab.views.report.plots import treemap_data
from sdslab.views.report.summary import Bar, Saving, Summary
from sdslab.views.slabs import CAPTION, Snapshot, slab_picture
from sdslab.views.text import printable
from sdslab.views.text.fragmentation import (
    RSS_NOTE,
    fragmentation_sentences,
    method_sentences,
    phase_title,
    phases_section,
)
from sdslab.words import counted, listed

_MIB = 1 << 20


def _track(share: float) -> str:
    return tag("span", "track", tag("span", "fill", style=f"width:{share:.2%}"))


def _bar(label: str, bars: Sequence[Bar], it: Summary, longest: int) -> str:
    first = bars[0]
    is_ours = first.total == it.total and any(b.config.axes() == it.config.axes() for b in bars)
    figure = "does not fit" if first.total is None else rounded_size(first.total)
    if first.total is not None and first.total != it.total and it.total:
        change = first.total - it.total
        small = abs(change) < it.total / 1000
        figure += f" ({change:+,} B)" if small else f" ({change / it.total:+.1%})"
    cells = span("name", label), span("size", figure), _track((first.total or 0) / longest)
    return tag("li", "bar ours" if is_ours else "bar", *cells, span("note", first.note))


def _idle_axes(bars: Sequence[Bar]) -> Iterator[str]:
    """The values of each axis that changes no total, and so is in no bar's label."""
    for axis in varying_axes([bar.config for bar in bars]):
        totals: dict[object, set[int | None]] = {}
        for bar in bars:
            others = (bar.config.axes() | {axis: ""}).values()
            totals.setdefault((bar.variant, *others), set()).add(bar.total)
        if all(len(found) == 1 for found in totals.values()):
            yield listed(dict.fromkeys(bar.config.axes()[axis] for bar in bars))


def _bar_chart(it: Summary) -> str:
    groups = grouped(((bar.variant, bar.total, bar.note), bar) for bar in it.bars)
    configs = list({str(bar.config): bar.config for bar in it.bars}.values())
    variants = list(dict.fromkeys(bar.variant for bar in it.bars))
    if len(configs) < 2 and len(variants) < 2:
        return ""
    label, longest = labeller(configs), max(bar.total or 0 for bar in it.bars) or 1
    rows = []
    for (variant, *_), bars in sorted(
        groups.items(),
        key=lambda group: (variants.index(group[0][0]), group[0][1] is None, group[0][1]),
    ):
        where = label(bar.config for bar in bars) if configs[1:] else ""
        if where == "all":
            where = f"all {len(configs)} configurations"
        names = [variant if variants[1:] else "", where]
        rows.append(_bar(" on ".join(filter(None, names)), bars, it, longest))
    notes = [
        "Configurations with the same total share a bar. The coloured bar is the one that"
        " this page is about."
    ]
    if it.has_listed_moves:
        notes.append("The releases that save the most are listed above, and not repeated here.")
    if shared := shared_label(configs):
        notes.append(f"All are on {shared}.")
    notes += (f"The same on {names}." for names in _idle_axes(it.bars))
    return section(
        "bars",
        "Side by side" if variants[1:] else "In other configurations",
        note(" ".join(notes)),
        tag("ul", "bars", *rows),
    )


def _share(size: int, total: int) -> str:
    return f"{size / (total or 1):.1%}"


def _card(key: str, title: str, figure: str, *lines: str) -> str:
    heading = f"<h2>{text(title)}</h2>{tag('p', 'figure', text(figure))}"
    return f'<div class="card" id="{key}">{heading}{paragraphs(lines)}</div>'


def _total_card(it: Summary) -> str:
    figure, exact = rounded_size(it.total), counted(it.total, "byte")
    if not figure.endswith("MiB") and it.total >= _MIB / 100:
        exact = f"{it.total / _MIB:,.2f} MiB, or {exact}"
    caveats = []
    if it.low is not None and it.high is not None and it.low != it.high:
        caveats.append(
            f"This is an average. Some blocks' sizes are random, so expect {it.low:,} to"
            f" {it.high:,}."
        )
    if it.estimated:
        caveats.append(f"{rounded_size(it.estimated)} of it is estimated.")
    each = f"{it.total / it.count:,.1f} bytes per {it.noun}." if it.count else ""
    return _card("total", "Total", figure, f"{exact}.", each, *caveats)


def _waste_card(it: Summary) -> str:
    waste = it.total - it.parts.get("payload", 0)
    if waste < 0:
        return _card("waste", "Waste", "none", "Encoded, the data is smaller than its text.")
    others = listed(name for name, size in it.parts.items() if name != "payload" and size)
    why = f"{_share(waste, it.total)} is not payload"
    return _card("waste", "Waste", rounded_size(waste), f"{why}: {others}." if others else why)


def _saving_card(it: Summary) -> str:
    if it.savings is None:
        return ""
    best = max(it.savings, key=lambda saving: saving.saved, default=None)
    if best is None or best.saved <= 0:
        why = "None of the changes that were tried would save memory."
        return _card("saving", "Best saving", "none", why)
    share = f"That is {_share(best.saved, best.of or it.total)} less. The savings are listed below."
    return _card("saving", "Best saving", rounded_size(best.saved), share)


def _parts(it: Summary) -> str:
    parts = [(f"part{n % 5}", *part) for n, part in enumerate(it.parts.items()) if part[1] > 0]
    strip = (tag("span", colour, style=f"flex-grow:{size}") for colour, _, size in parts)
    keys = (
        tag("li", "", tag("i", colour), text(f"{name} {rounded_size(size)}"))
        for colour, name, size in parts
    )
    return tag("div", "strip", *strip) + tag("ul", "legend", *keys)


def _saving(it: Saving, total: int) -> str:
    figure = f"{rounded_size(it.saved)} ({_share(it.saved, it.of or total)})"
    return tag("li", "", span("name", it.action), span("size", figure), span("note", it.detail))


def _savings(it: Summary) -> str:
    rows = [_saving(saving, it.total) for saving in it.savings or () if saving.saved > 0]
    if not rows:
        return ""
    caption = note("Each saving is measured by itself, so they cannot be added up.")
    return section("savings", "What would save memory", caption, tag("ul", "bars", *rows))


def _timeline(it: Summary) -> str:
    rows, freed, keys = [], 0, 0
    for step in it.expiring:
        freed, keys = freed + step.allocated, keys + step.keys
        figure = f"{rounded_size(freed)} ({_share(freed, it.total)}), {counted(keys, 'key')}"
        track = _track(freed / (it.total or 1))
        rows.append(tag("li", "", span("name", step.when), span("size", figure), track))
    caption = (
        "Each bar is all that has been freed by then, as a share of the total, if nothing is"
        " written and no TTL is renewed. It counts the keys' own blocks: the tables of keys shrink"
        " later, and hash fields with a TTL are left out."
    )
    return section("expiry", "What expiry will free", note(caption), tag("ul", "bars", *rows))


def _histories(it: Summary) -> Iterator[str]:
    """The first is drawn and put into words."""
    for place, (label, history) in enumerate(it.histories):
        yield table(phases_section(label, history))
        if place:
            continue
        last = history.phases[-1]
        verdict = fragmentation_sentences(last.fragmentation, last.residents)
        snapshots = [
            Snapshot(f"After {phase_title(phase, position)}", phase.fragmentation, phase.residents)
            for position, phase in enumerate(history.phases)
        ]
        yield section(
            "slabs",
            "What the allocator holds",
            paragraphs(verdict),
            note(" ".join([RSS_NOTE, *method_sentences(history)])),
            note(CAPTION),
            slab_picture(snapshots),
        )


def _body(it: Summary) -> Iterator[str]:
    yield f"<h1>{text(it.subject)}</h1>"
    yield tag("p", "where", text(f"{counted(it.count, it.noun)} on {it.config}"))
    yield tag("div", "cards", _total_card(it), _waste_card(it), _saving_card(it))
    yield _parts(it)
    yield _savings(it)
    yield from _histories(it)
    if it.tree:
        caption = note(
            "Each box's area shows its memory. Click a box to zoom in, and the top row to go back."
        )
        yield section("", it.tree_title, caption, '<div id="treemap" class="chart"></div>')
    yield _bar_chart(it)
    if it.expiring:
        yield _timeline(it)
    if it.notes:
        yield section("notes", "Notes", paragraphs(it.notes))
    yield from map(table, it.sections)
    if it.curves:
        yield curves_section(it.curves)


def report_page(
    summary: Summary, *, title: str = "", opening: str = "", styles: Sequence[str] = ()
) -> str:
    """`opening` is HTML that goes above the summary, with its `styles` and the page's `title`."""
    data = {"treemap": treemap_data(summary)} if summary.tree else {}
    return page(
        title or printable(f"{summary.subject}: {rounded_size(summary.total)}"),
        f'<main class="report">{opening}{"".join(_body(summary))}</main>',
        data,
        styles=[asset(__package__, "report.css"), asset("sdslab.views", "slabs.css"), *styles],
        scripts=[get_plotlyjs(), asset(__package__, "report.js")] if data else [],
    )
