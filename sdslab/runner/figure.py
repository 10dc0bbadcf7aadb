"""One object as it is drawn: its cells, the allocator's slack, and the places outside it."""

from collections.abc import Collection, Iterator

from emu import Struct
from emu.blocks import count_bytes
from emu.c.runtime.regions import Region
from emu.ctype import Array, CType, spell
from sdslab.runner.cells import Json, Painter

_OUTSIDE_SHOWN = 4


def _last_row(ctype: CType | None) -> Array | None:
    return (_last_row(ctype.element) or ctype) if isinstance(ctype, Array) else None


def _outside(offset: int, size: int, text: str) -> Json:
    size = min(size, 8)
    runs = [[offset, "--" * size]]
    return {"cell": "outside", "offset": offset, "size": size, "text": text, "bytes": runs}


def _beyond(painter: Painter, end: int, unit: int, aimed_at: Collection[int]) -> Iterator[Json]:
    """What follows the `end` bytes that are the program's: only slack is drawn unasked."""
    size, start = painter.it.block.size, end
    if end in aimed_at:
        text = "past the end" if unit >= 4 else "end"
        if size > end:
            start += min(unit, size - end, 8)
            yield painter.cell("slack", end, start - end, f"{text}, in slack") | {"end": True}
        else:
            yield _outside(end, 1 if unit > 8 else unit, text) | {"end": True}
    if size > start:
        yield painter.cell("slack", start, size - start, f"{size - start:,} slack")
    for offset in sorted(at for at in aimed_at if at > end and at >= size)[:_OUTSIDE_SHOWN]:
        yield _outside(offset, 1, f"end + {offset - end:,}")


def _extended(node: Json, before: list[Json], after: list[Json]) -> Json:
    if "grid" in node:
        rows = list(node["grid"])
        rows[0] = _extended(rows[0], before, [])
        rows[-1] = _extended(rows[-1], [], after)
        return node | {"grid": rows}
    shape = "record" if "record" in node else "strip"
    if shape in node:
        return node | {shape: [*before, *node[shape], *after]}
    return {"strip": [*before, node, *after]} if before or after else node


def type_of_block(ctype: CType, size: int) -> CType | None:
    """A block of `size` bytes that a pointer to `ctype` points at holds as many as fit."""
    if not 0 < ctype.size <= size:
        return None
    if isinstance(ctype, Struct) and ctype.fields and size > ctype.size:
        *fixed, last = ctype.fields
        if isinstance(last.type, Array) and not last.size and last.type.element.size:
            count = (size - last.offset) // last.type.element.size
            fields = (*fixed, last._replace(type=Array(last.type.element, count)))
            return Struct(ctype.tag, ctype.union, fields, size, ctype.align, True, ctype.alias)
    count = size // ctype.size
    return ctype if count == 1 else Array(ctype, count)


def _contents(painter: Painter, ctype: CType | None, strip: Json | None) -> tuple[str, Json, int]:
    """The object's type as text, its cells, and where the program's own bytes end."""
    it, block = painter.it, painter.it.block
    title = spell(ctype) if ctype else block.label
    if not it.live:
        text = "freed" if it.on_heap else "out of scope"
        text = "passed to realloc" if it.reallocated else text
        text = "unmapped" if isinstance(it, Region) else text
        title = "SDS block" if painter.inspector.is_string(it) else title
        return title, painter.cell("freed", 0, block.size, text), block.size
    if strip:
        return title, strip, block.requested
    if anatomy := painter.inspector.anatomy(it):
        return anatomy.type_name, painter.string(anatomy.parts()), block.size
    used = ctype.size if ctype else 0
    rest = block.requested - used
    untyped = [painter.cell("untyped", used, rest, count_bytes(rest))] if rest > 0 else []
    node = painter.node(ctype) if ctype else {"strip": []}
    return title, _extended(node, [], untyped), block.requested


def figure(
    painter: Painter, ctype: CType | None, name: str, aimed_at: Collection[int], strip: Json | None
) -> Json:
    """`aimed_at` are the offsets that pointers, or a faulting access, lead to. An arena comes with
    its `strip`."""
    block = painter.it.block
    title, node, end = _contents(painter, ctype, strip)
    declaration = spell(ctype, name) if ctype and name else title
    is_scalar = bool(name) and not isinstance(ctype, Array | Struct)
    if is_scalar:
        node["name"] = name
    if strip or not painter.it.live or (ctype and title != spell(ctype)):
        ctype = None
    row = _last_row(ctype)
    unit = max(row.element.size if row else ctype.size if ctype else 1, 1)
    before = [
        _outside(offset, 1, f"start \u2212 {-offset:,}")
        for offset in sorted(at for at in aimed_at if at < 0)[-_OUTSIDE_SHOWN:]
    ]
    after = list(_beyond(painter, end, unit, aimed_at))
    if ctype and row and end == ctype.size:
        after = [cell | {"index": row.length} if "end" in cell else cell for cell in after]
    size = count_bytes(block.size)
    if block.requested != block.size:
        size = f"asked {block.requested:,}, given {block.size:,}"
    return {
        "type": title,
        "declaration": declaration,
        "address": f"{block.start:#x}",
        "size": size,
        "scalar": is_scalar,
        "body": _extended(node, before, after),
    } | ({"arena": True} if strip else {})
