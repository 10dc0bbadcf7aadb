"""How a hash table holds a field and its value."""

from abc import ABC, abstractmethod

from sds import SDS_TYPE_5, SDS_TYPE_8, SDS_TYPE_MASK
from sdslab.keyspace.releases import Fields
from sdslab.keyspace.structures.members import Members
from sdslab.keyspace.structures.process import Piece, Process
from sdslab.keyspace.structures.table import Table

_MOST_JOINED = 128
# A bit of the field's flags byte. Type 5 has none to spare, so it always has its value behind it.
_POINTS_TO_VALUE = 0x10
_NAME_TYPE_BITS = 2
# The bytes of an immutable name's length, for each type but the shortest. Type 8 is padded to two.
_NAME_LENGTH_BYTES = {1: 2, 2: 2, 3: 8}


class FieldLayout(ABC):
    """An *item* is what the table points to, and `value` is the value of its entry, if any."""

    def __init__(self, process: Process, members: Members) -> None:
        self._process, self._members = process, members

    def name(self, item: int) -> bytes:
        return self._members.text(item)

    @abstractmethod
    def new(self, field: bytes, value: bytes) -> tuple[int, int]:
        """(item, value)"""

    @abstractmethod
    def value(self, table: Table, handle: int) -> bytes: ...

    @abstractmethod
    def update(self, table: Table, handle: int, value: bytes) -> None: ...

    @abstractmethod
    def free(self, item: int, value: int) -> None: ...

    @abstractmethod
    def pieces(self, depth: int, table: Table, handle: int) -> list[Piece]: ...


class TwoStrings(FieldLayout):
    def _new_name(self, field: bytes) -> int:
        return self._members.new(field)

    def _name_pieces(self, depth: int, item: int) -> list[Piece]:
        return self._members.pieces(depth, "field", item)

    def _free_name(self, item: int) -> None:
        self._members.free(item)

    def new(self, field: bytes, value: bytes) -> tuple[int, int]:
        return self._new_name(field), self._members.new(value)

    def value(self, table: Table, handle: int) -> bytes:
        return self._members.text(table.value(handle))

    def update(self, table: Table, handle: int, value: bytes) -> None:
        self._members.free(table.value(handle))
        table.set_value(handle, self._members.new(value))

    def free(self, item: int, value: int) -> None:
        self._free_name(item)
        self._members.free(value)

    def pieces(self, depth: int, table: Table, handle: int) -> list[Piece]:
        value = self._members.pieces(depth, "value", table.value(handle))
        return [*self._name_pieces(depth, table.item(handle)), *value]


class ImmutableNames(TwoStrings):
    """The field is an `mstr`: it cannot grow, so its header has a length and no alloc."""

    def _header_for(self, length: int) -> bytes:
        code = sum(length >= 1 << bits for bits in (5, 8, 16))
        header = bytes([length << 3 if code == 0 else code])
        if code:
            order = self._process.machine.target.byte_order if code > 1 else "big"
            header = length.to_bytes(_NAME_LENGTH_BYTES[code], order) + header
        return header

    def _new_name(self, field: bytes) -> int:
        process, header = self._process, self._header_for(len(field))
        block = process.zmalloc.malloc(len(header) + len(field) + 1)
        process.machine.write(block, header + field + b"\0")
        return block + len(header)

    def _code(self, item: int) -> int:
        return self._process.flags(item) % (1 << _NAME_TYPE_BITS)

    def _name_header(self, item: int) -> int:
        return 1 + _NAME_LENGTH_BYTES.get(self._code(item), 0)

    def name(self, item: int) -> bytes:
        machine, code = self._process.machine, self._code(item)
        if not code:
            return machine.read(item, self._process.flags(item) >> 3)
        width, order = _NAME_LENGTH_BYTES[code], machine.target.byte_order if code > 1 else "big"
        return machine.read(item, int.from_bytes(machine.read(item - 1 - width, width), order))

    def _free_name(self, item: int) -> None:
        self._process.zmalloc.free(item - self._name_header(item))

    def _name_pieces(self, depth: int, item: int) -> list[Piece]:
        block = item - self._name_header(item)
        own = self._process.piece(
            depth, "field mstr", block, None, lambda: {"len": len(self.name(item))}
        )
        return [own]


class Joined(FieldLayout):
    """The item is the field's string. Its value lies behind it, or a pointer to it in front."""

    def __init__(self, process: Process, members: Members) -> None:
        super().__init__(process, members)
        self._lib, self._style = process.lib, process.rules.fields

    def _points(self, item: int) -> bool:
        flags = self._process.flags(item)
        return flags & SDS_TYPE_MASK != SDS_TYPE_5 and bool(flags & _POINTS_TO_VALUE)

    def _block(self, item: int) -> int:
        in_front = self._process.pointer_size if self._points(item) else 0
        return item - self._process.header_size(item) - in_front

    def _allocation(self, item: int) -> int:
        """Where the block starts, with whatever else lies in front."""
        return self._block(item)

    def _behind(self, item: int) -> int:
        return item + self._lib.sdslen(item) + 1

    def _value(self, item: int) -> int:
        if self._points(item):
            return self._process.load(self._block(item))
        return self._behind(item) + self._process.headers[SDS_TYPE_8].size

    def _write_value(self, place: int, value: bytes, room: int) -> None:
        process = self._process
        image = process.string_image(value, SDS_TYPE_8, room - process.embedded_size(0))
        process.machine.write(place, image)

    def _flagged(self, field: bytes, flags: int) -> bytes:
        """The field's string, in a header that has room for these flags."""
        code = max(self._lib.sdsReqType(len(field)), SDS_TYPE_8)
        header = self._process.string_image(field, code)[: -len(field) - 2]
        return header + bytes([code | flags]) + field + b"\0"

    def new(self, field: bytes, value: bytes, *, front: int = 0, flags: int = 0) -> tuple[int, int]:
        """The block may open with `front` bytes for the caller to fill, which `flags` announce."""
        process, needed = self._process, self._process.embedded_size(len(value))
        name = self._flagged(field, flags) if flags else process.string_image(field)
        if (end := front + len(name)) + needed <= _MOST_JOINED:
            block, usable = process.zmalloc.malloc_usable(end + needed)
            room = needed if self._style is Fields.JOINED else usable - end
            self._write_value(block + end, value, room)
        else:
            name = self._flagged(field, flags | _POINTS_TO_VALUE)
            block = process.zmalloc.malloc(end := front + process.pointer_size + len(name))
            process.store(block + front, process.new_string(value))
        process.machine.write(block + end - len(name), name)
        return block + end - len(field) - 1, 0

    def value(self, table: Table, handle: int) -> bytes:
        return self._process.text(self._value(handle))

    def _room_if_reused(self, item: int, needed: int) -> int:
        """The room for a value behind the field, or 0 if it would not fill three quarters."""
        if self._style is Fields.JOINED:
            room = self._lib.sdsAllocSize(self._value(item))
            return room if room * 3 // 4 <= needed <= room else 0
        block = self._allocation(item)
        usable, field = self._process.zmalloc.usable_size(block), self._behind(item) - block
        return usable - field if usable * 3 // 4 <= field + needed <= usable else 0

    def _overwrite(self, item: int, value: bytes, field_size: int) -> bool:
        """Change the value if the item can keep its block, and return whether it could.
        `field_size` is what the server takes a block to need ahead of the value."""
        process, needed = self._process, self._process.embedded_size(len(value))
        joins, points = field_size + needed <= _MOST_JOINED, self._points(item)
        if points and not joins:
            self._lib.sdsfree(self._value(item))
            process.store(self._block(item), process.new_string(value))
        elif joins and not points and (room := self._room_if_reused(item, needed)):
            self._write_value(self._behind(item), value, room)
        else:
            return False
        return True

    def update(self, table: Table, handle: int, value: bytes) -> None:
        process, field = self._process, self.name(handle)
        header = process.headers[self._lib.sdsReqType(len(field))].size
        if self._style is Fields.JOINED_BY_HEADER:
            header = process.header_size(handle)
        if not self._overwrite(handle, value, header + len(field) + 1):
            table.set_item(field, self.new(field, value)[0])
            self.free(handle, 0)

    def free(self, item: int, value: int) -> None:
        if self._points(item):
            self._lib.sdsfree(self._value(item))
        self._process.zmalloc.free(self._allocation(item))

    def pieces(self, depth: int, table: Table, handle: int) -> list[Piece]:
        process, block, value = self._process, self._allocation(handle), self._value(handle)
        asked, details = self._behind(handle) - block, {"field": self._lib.sdslen(handle)}
        if self._points(handle):
            counted = process.counted_length(asked)
            own = process.piece(depth, "pointer + field", block, counted, lambda: details)
            return [own, process.string_piece(depth + 1, "value", value)]
        details["value"] = self._lib.sdslen(value)
        counted = process.counted_length(asked + self._lib.sdsAllocSize(value))
        return [process.piece(depth, "field + value", block, counted, lambda: details)]


def field_layout(process: Process, members: Members) -> FieldLayout:
    by_rule = {Fields.STRINGS: TwoStrings, Fields.IMMUTABLE_NAMES: ImmutableNames}
    return by_rule.get(process.rules.fields, Joined)(process, members)
