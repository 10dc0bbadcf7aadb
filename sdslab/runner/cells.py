"""An object's bytes as nested cells, which a page can draw without knowing C.

A node is a *cell* (one value over its bytes), a *strip* (nodes side by side), a *grid* (strips
under each other), a *record* (members under each other) or a *fold* (elements left out). Offsets
count from the start of the object, but a member's `place` from the start of its struct. A union is
a record with `shared`, a cell of the bytes that its members share. An *anchor* is an offset that
must not be folded away.
"""

from collections.abc import Collection, Iterator, Mapping
from itertools import pairwise
from typing import Any

from attrs import frozen

from emu import Field, Machine, Struct
from emu.access import bit_shift
from emu.c.runtime.values import Object
from emu.ctype import Array, CType, Pointer, is_signed, wrap
from sds import Part
from sdslab.runner.inspector import UNWRITTEN, Inspector, is_text

Json = dict[str, Any]

_CELLS = 160
_ELEMENTS, _CHARACTERS, _MEMBERS, _RAW_BYTES = 24, 56, 32, 8
_ESCAPES = {0: "\\0", 9: "\\t", 10: "\\n", 13: "\\r", 32: "\u2423"}
_BACKWARDS = ("prev", "parent", "back", "up", "pred")


@frozen
class Link:
    """A pointer's value: as text, and as an offset into the object with that identity."""

    text: str
    target: int | None = None
    offset: int = 0
    dangling: bool = False
    pointee: CType | None = None


def is_same(struct: Struct, other: CType) -> bool:
    # A struct's const twin is another object with the same fields.
    return isinstance(other, Struct) and other.fields is struct.fields


def _leads_to_its_own_kind(ctype: CType, struct: Struct) -> bool:
    return isinstance(ctype, Pointer) and is_same(struct, ctype.to)


def _place(field: Field) -> str:
    if not field.bits:
        return f"+{field.offset}"
    return f"+{field.offset}, {field.bits} bit{'s' if field.bits > 1 else ''}"


def _kept(count: int, limit: int, anchors: Collection[int], head: int) -> list[int]:
    """Which of `count` things to show: all, or both ends and the anchors."""
    if count <= limit:
        return list(range(count))
    kept = sorted({*range(head), *sorted(anchors)[: 2 * limit], count - 1})
    # A fold is wider than the one thing that it would hide.
    return sorted({*kept, *(a + 1 for a, b in pairwise(kept) if b == a + 2)})


@frozen
class Painter:
    machine: Machine
    inspector: Inspector
    it: Object
    anchors: Collection[int]
    links: Mapping[int, Link]

    def _anchors_in(self, offset: int, size: int) -> list[int]:
        return [at - offset for at in self.anchors if offset <= at < offset + size]

    def _hex(self, offset: int, size: int) -> list[str]:
        if not self.it.live:
            return ["xx"] * size
        return self.machine.hex_bytes(self.it.start + offset, size)

    def cell(self, kind: str, offset: int, size: int, text: str) -> Json:
        """`bytes` are runs of hex digits, each with its offset."""
        runs: list[list[Any]] = []
        if size <= (16 if kind == "value" else _RAW_BYTES):
            runs.append([offset, "".join(self._hex(offset, size))])
        else:
            for at in _kept(size, _RAW_BYTES, self._anchors_in(offset, size), 4):
                if not runs or runs[-1][0] + len(runs[-1][1]) // 2 != offset + at:
                    runs.append([offset + at, ""])
                runs[-1][1] += self._hex(offset + at, 1)[0]
        return {"cell": kind, "offset": offset, "size": size, "text": text, "bytes": runs}

    def node(self, ctype: CType, offset: int = 0, budget: int = _CELLS) -> Json:
        """`budget` is about how many cells it may have."""
        if not isinstance(ctype, Array | Struct):
            return self.scalar(Field(None, ctype, offset))
        if budget < 1 or not ctype.size:
            return self.cell("value", offset, ctype.size, "{\u2026}")
        if isinstance(ctype, Struct):
            record: Json = {"record": list(self._members(ctype, offset, budget))}
            if ctype.union:
                record["shared"] = self.cell("value", offset, ctype.size, "")
            return record
        items = list(self.elements(ctype.element, ctype.length or 0, offset, budget))
        if is_text(ctype.element):
            text = self.inspector.show_object(Field(None, ctype, offset), self.it.start, self.it)
            return {"strip": items, "text": "?" if text == UNWRITTEN else text}
        return {"grid" if isinstance(ctype.element, Array) else "strip": items}

    def _bit_field(self, field: Field, width: int) -> Json:
        """`bits` has each byte that the field touches, top bit first. Others' bits are dots."""
        machine, start = self.machine, self.it.start + field.offset
        shift, order = bit_shift(machine, field, width), machine.target.byte_order
        masks = (((1 << width) - 1) << shift).to_bytes(field.size, order)
        data, partly, bits = machine.peek(start, field.size), self.it.unwritten_bits or {}, []
        for index, digits in enumerate(self._hex(field.offset, field.size)):
            unknown = partly.get(start + index, 0xFF) if digits == "??" else 0
            rows = zip(f"{masks[index]:08b}", f"{unknown:08b}", f"{data[index]:08b}", strict=True)
            bits.append(
                "".join("\u00b7" if a == "0" else "?" if b == "1" else c for a, b, c in rows)
            )
        value = wrap(int.from_bytes(data, order) >> shift, width, is_signed(field.type))
        text = "?" if "?" in "".join(bits) else str(value)
        return self.cell("value", field.offset, field.size, text) | {"bits": bits}

    def scalar(self, field: Field) -> Json:
        if field.bits:
            return self._bit_field(field, field.bits)
        if isinstance(field.type, Pointer):
            link = self.links.get(field.offset, Link("?"))
            cell = self.cell("value", field.offset, field.size, link.text) | {"pointer": True}
            if link.target is not None:
                cell["to"] = [link.target, link.offset]
            return cell | {"dangling": True} if link.dangling else cell
        text = self.inspector.show_object(field, self.it.start, self.it)
        return self.cell("value", field.offset, field.size, "?" if text == UNWRITTEN else text)

    def _character(self, kind: str, offset: int) -> Json:
        cell = self.cell(kind, offset, 1, "?")
        if (digits := cell["bytes"][0][1]) != "??":
            code = int(digits, 16)
            cell["text"] = _ESCAPES.get(code) or (chr(code) if 32 < code < 127 else "\u00b7")
        return cell

    def characters(self, kind: str, offset: int, count: int) -> Iterator[Json]:
        """A string is shown up to its end; what lies behind that is folded."""
        text = self.machine.peek(self.it.start + offset, min(count, _CHARACTERS + 1))
        length = len(text.partition(b"\0")[0])
        head = max(length + 1, 3) if length <= _CHARACTERS else 8
        shown = _kept(count, max(head, 16), self._anchors_in(offset, count), min(head, count))
        return _with_folds({at: self._character(kind, offset + at) for at in shown})

    def elements(self, ctype: CType, count: int, offset: int, budget: int) -> Iterator[Json]:
        if is_text(ctype):
            return self.characters("value", offset, count)
        anchors = {at // ctype.size for at in self._anchors_in(offset, count * ctype.size)}
        if isinstance(ctype, Pointer) and isinstance(ctype.to, Struct):
            # A hash table's bucket keeps its row for as long as it has a chain.
            used = [at for at, link in self.links.items() if link.target is not None]
            anchors |= {i for at in used if 0 <= (i := (at - offset) // ctype.size) < count}
        limit = min(max(budget, 3), 12 if isinstance(ctype, Array | Struct) else _ELEMENTS)
        shown = _kept(count, limit, anchors, limit // 3)
        share = budget // max(len(shown), 2)
        return _with_folds({i: self.node(ctype, offset + i * ctype.size, share) for i in shown})

    def _members(self, struct: Struct, start: int, budget: int) -> Iterator[Json]:
        fields = [each for each in struct.fields if each.size]
        # Bit-fields share a last byte, so a hole belongs to the last member that ends at it.
        before = {field.offset + field.size: index for index, field in enumerate(fields)}
        holes = {before.get(hole[0]): hole for hole in struct.padding()}
        anchors = [i for i, f in enumerate(fields) if self._anchors_in(start + f.offset, f.size)]
        shown, previous = _kept(len(fields), _MEMBERS, anchors, _MEMBERS // 2), -1
        for index in shown:
            field = fields[index]
            if index > previous + 1:
                yield {"fold": index - previous - 1}
            previous = index
            member = self._member(struct, field._replace(offset=start + field.offset), budget // 2)
            yield member | {"place": _place(field)}
            if hole := holes.get(index):
                padding = self.cell("padding", start + hole[0], hole[1], "padding")
                yield padding | {"place": f"+{hole[0]}"}

    def _member(self, struct: Struct, field: Field, budget: int) -> Json:
        if isinstance(field.type, Array | Struct):
            node = self.node(field.type, field.offset, budget)
        else:
            node = self.scalar(field)
        if _leads_to_its_own_kind(field.type, struct):
            # What lists and trees are laid out by.
            is_backwards = (field.name or "").lower().startswith(_BACKWARDS)
            node["link"] = "back" if is_backwards else "on"
        elif isinstance(field.type, Array) and _leads_to_its_own_kind(field.type.element, struct):
            # An array of children, as in a trie or a B-tree.
            for each in [node, *node.get("strip", ())]:
                each["link"] = "on"
        return node | {"name": field.name} if field.name else node

    def string(self, parts: list[Part]) -> Json:
        """An SDS's block."""
        items: list[Json] = []
        for offset, size, kind, label in parts:
            digits = self._hex(offset, min(size, 8))
            if kind in ("header", "padding") and label not in ("header", "padding"):
                number = self.machine.peek_unsigned(self.it.start + offset, size)
                text = "?" if "??" in digits else str(number)
                items.append(self.cell(kind, offset, size, text) | {"name": label})
            elif kind == "content":
                items += self.characters(kind, offset, size)
            elif kind == "terminator":
                items.append(self._character(kind, offset))
            else:
                items.append(self.cell(kind, offset, size, f"{size:,} {label}"))
        return {"strip": items}


def _with_folds(nodes: Mapping[int, Json]) -> Iterator[Json]:
    expected = 0
    for index, node in nodes.items():
        if index > expected:
            yield {"fold": index - expected}
        expected = index + 1
        yield node | {"index": index}
