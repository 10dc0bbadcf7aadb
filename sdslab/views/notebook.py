"""What a notebook shows for a result, and results as rows for pandas."""

from collections.abc import Sequence

from allocator import Heap
from sds import Anatomy
from sdslab.keyspace import Charge
from sdslab.sizes import rounded_size
from sdslab.studies.overhead import Overhead
from sdslab.studies.pricing.footprint import Footprint
from sdslab.views.blocks import block_picture
from sdslab.views.data import Record
from sdslab.views.data.footprint import footprint_record
from sdslab.views.data.overhead import length_records
from sdslab.views.markup import table, tag, text
from sdslab.views.text import Cell, Section, explained
from sdslab.views.text.breakdown import breakdown, percent
from sdslab.views.text.footprint import headline, total_sentences
from sdslab.words import counted, listed

_TABLES = ("groups", "databases", "prefixes", "biggest", "shards")
_MOST_ROWS = 60


def rows(result: object, table: str | None = None) -> list[Record]:
    """A result as a list of flat dictionaries, which `pandas.DataFrame` takes.

    It may be an `Anatomy`, a `Heap`, a key's blocks, an `Overhead`, a `Footprint`, or a list of
    those. For a footprint, `table` chooses its groups, databases, prefixes, biggest or shards.
    """
    if table is not None and not isinstance(result, Footprint | list):
        raise ValueError(f"only a footprint has tables, and this is a {type(result).__name__}")
    match result:
        case Footprint() if table is None:
            return [footprint_record(result, nested=False)]
        case Footprint():
            found = footprint_record(result)[table] if table in _TABLES else None
            if not isinstance(found, list):
                raise ValueError(f"a footprint's tables are {listed(_TABLES)}, not {table!r}")
            return [{**result.config.record(), **row} for row in found]
        case Anatomy():
            return [part._asdict() for part in result.parts()]
        case Heap():
            return [row._asdict() for row in result.stats().bins]
        case Overhead():
            return [
                {**it, "strings": result.counts[cost.len]}
                for it, cost in zip(length_records([result]), result.costs, strict=True)
            ]
        case Charge():
            return [
                {**{k: v for k, v in result._asdict().items() if k != "fields"}, **result.fields}
            ]
        case list():
            return [row for each in result for row in rows(each, table)]
    raise TypeError(f"a {type(result).__name__} cannot be turned into rows")


def _heap(heap: Heap) -> str:
    it = heap.stats()
    cells: list[Sequence[Cell]] = [
        [
            row.size,
            row.blocks,
            row.requested,
            row.allocated,
            row.active,
            percent(row.allocated, row.active),
        ]
        for row in it.bins
    ]
    columns = ["size class", "blocks", "requested", "allocated", "in pages", "pages used"]
    title = f"{heap.name}: {rounded_size(it.allocated)} in {counted(it.blocks, 'block')}"
    return table(Section(title, columns, cells))


def _key_blocks(charges: Sequence[Charge]) -> str:
    title = f"{counted(sum(it.usable for it in charges), 'byte')} behind this key"
    return table(Section(title, explained.COLUMNS, explained.charge_rows(charges)))


def _overhead(it: Overhead) -> str:
    names = ["len", "strings", "type_name", "header", "spare", "stranded", "total"]
    cells = [
        [str(row[name] if row[name] is not None else "") for name in names] for row in rows(it)
    ]
    more = f"These are the first {_MOST_ROWS} of {len(cells):,}." if cells[_MOST_ROWS:] else ""
    return table(Section(f"Bytes per string on {it.config}", names, cells[:_MOST_ROWS], more))


def _footprint(it: Footprint) -> str:
    title, sentences = tag("b", "", text(headline(it))), text(" ".join(total_sentences(it)))
    return tag("p", "", title, "<br>", sentences) + "".join(map(table, breakdown(it)))


def as_html(result: object) -> str:
    match result:
        case Anatomy():
            return block_picture(result)
        case Heap():
            drawn = _heap(result)
        case Overhead():
            drawn = _overhead(result)
        case Footprint():
            drawn = _footprint(result)
        case list():
            drawn = _key_blocks(result)
        case _:
            raise TypeError(f"a {type(result).__name__} has no picture")
    # A page's headings are too large for a cell.
    return drawn.replace("<h2>", "<h4>").replace("</h2>", "</h4>")
