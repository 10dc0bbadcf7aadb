"""The pages of strings that are nobody's data: one block, and a string of each length."""

from collections.abc import Iterable, Iterator, Sequence

from emu import Machine
from sds import Anatomy, Library
from sdslab.config import Config, labeller, shared_label
from sdslab.labels import grouped
from sdslab.sizes import show_size
from sdslab.studies.advice import other_word_size
from sdslab.studies.charts import curves
from sdslab.studies.overhead import PARTS, Cost, Overhead
from sdslab.studies.remarks import remarks
from sdslab.views.blocks import block_bar, block_picture, legend
from sdslab.views.markup import note, paragraphs, section, span, table, tag, text
from sdslab.views.page import asset, page
from sdslab.views.report.curves import curves_section
from sdslab.views.text import Cell, Section
from sdslab.views.text.blocks import MEANINGS, WHY_STRANDED
from sdslab.views.text.layout import limit_sections
from sdslab.words import counted

_MOST_DRAWN, _MOST_DIFFERENCES = 40, 60
# Past this the teeth are too close together to tell apart, and all alike.
_LONGEST_CHARTED = 100_000
_WHAT_SDS_IS = (
    "Redis keeps each string as a Simple Dynamic String (SDS): one block from the allocator, with a"
    " small header in front of the bytes. The allocator rounds each request up to a size class, and"
    " that is the block's usable size."
)


def _page(title: str, body: Iterable[str]) -> str:
    main = tag("main", "report", f"<h1>{text(title)}</h1>", *body)
    return page(title, main, None, styles=[asset(__package__, "report.css")], scripts=[])


def block_page(shown: Sequence[tuple[Config, Machine, Anatomy]]) -> str:
    blocks = (
        section("", f"On {config}", block_picture(it, machine)) for config, machine, it in shown
    )
    return _page("One string's block", [note(_WHAT_SDS_IS), *blocks])


def _alike(results: Sequence[Overhead], index: int) -> dict[Cost, list[Config]]:
    return grouped((result.costs[index], result.config) for result in results)


def _places_drawn(results: Sequence[Overhead]) -> list[int]:
    """The places of the lengths to draw. Of many, those are the two sides of each change."""
    places = range(len(results[0].costs))
    if len(places) <= _MOST_DRAWN:
        return list(places)
    kinds = [[(it.costs[at].type_name, it.costs[at].total) for it in results] for at in places]
    changes = [at for at in places[1:] if kinds[at] != kinds[at - 1]]
    return sorted({0, *changes, *(at - 1 for at in changes), places[-1]})[:_MOST_DRAWN]


def _block_row(cost: Cost, where: str) -> str:
    name = f"{show_size(cost.len)}{'' if show_size(cost.len)[-1] == 'B' else ' bytes'}"
    opening = tag("span", "name", tag("b", "", text(name)), text(where and f" ({where})"))
    if cost.error:
        return tag("li", "", opening, span("note", f"It does not fit: {cost.error}."))
    sizes = {part: getattr(cost, part) for part in PARTS}
    details = f"{cost.type_name}: a {cost.header}-byte header, {cost.spare:,} spare"
    if cost.stranded_by:
        details += f", {cost.stranded:,} stranded because {WHY_STRANDED[cost.stranded_by]}"
    size = span("size", f"a block of {show_size(cost.total)}")
    drawn = tag("div", "track", block_bar(sizes))
    return tag("li", "", opening, size, drawn, span("note", f"{details}."))


def _blocks(results: Sequence[Overhead]) -> str:
    label, places = labeller([it.config for it in results]), _places_drawn(results)
    rows = [
        _block_row(cost, "" if len(group) == len(results) else label(group))
        for at in places
        for cost, group in _alike(results, at).items()
    ]
    caption = "Each bar is one block, with its parts to scale. None is drawn thinner than 2 pixels."
    if (count := len(results[0].costs)) > len(places):
        caption += f" Of the {count:,} lengths, these are the first at which the block changes."
    key = legend({name: f": {meaning}." for name, meaning in MEANINGS.items()})
    return section(
        "blocks", "The block at each length", key, note(caption), tag("ul", "bars", *rows)
    )


def _differences(results: Sequence[Overhead]) -> Iterator[str]:
    label, rows, lengths = labeller([it.config for it in results]), list[list[Cell]](), 0
    for at in range(len(results[0].costs)):
        if len(groups := _alike(results, at)) > 1 and (lengths := lengths + 1) <= _MOST_DIFFERENCES:
            for cost, group in groups.items():
                figures = [cost.type_name, cost.header, cost.alloc, cost.stranded, cost.total]
                rows.append(
                    [show_size(cost.len), label(group), *(["no fit"] if cost.error else figures)]
                )
    caption = f"They differ at {lengths:,} of {counted(len(results[0].costs), 'length')}."
    if lengths > _MOST_DIFFERENCES:
        caption += f" These are the first {_MOST_DIFFERENCES}."
    if results[1:]:
        columns = ["length", "~on", "<type", "header", "alloc", "stranded", "block"]
        yield table(
            Section("Where the configurations differ", columns, rows, caption), "differences"
        )


def _limits(config: Config) -> Iterator[str]:
    if config.source is None:
        both = config, other_word_size(config)
        libraries = {it: Library(it.heap(), it.release, it.headers) for it in both}
        yield from map(table, limit_sections(libraries))


def lengths_page(results: Sequence[Overhead]) -> str:
    configs = [result.config for result in results]
    body = [
        tag("p", "where", text(shared_label(configs))),
        paragraphs([_WHAT_SDS_IS, *remarks(results)]),
        _blocks(results),
        curves_section(curves(results, most=_LONGEST_CHARTED)),
        *_differences(results),
        *_limits(configs[0]),
    ]
    return _page("What a Redis string costs", body)
