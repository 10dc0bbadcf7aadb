"""Memory that a program divides up by itself: a region from sbrk or mmap, or an array of bytes.

Nothing declares what lies where in it. A struct, such as an allocator's header, is taken to be
wherever a pointer to that struct has pointed, until something shows that it has gone.
"""

from collections.abc import Iterator, Mapping
from itertools import islice

from emu import Field, Machine, Struct
from emu.c.runtime.values import Object
from emu.ctype import Array, CType, Floating, Integer, Pointer, is_byte
from sdslab.runner.cells import is_same
from sdslab.runner.previous import Slot, slots_of

MAX_HEADERS = 48

_SMALLEST = 64
_STORED_POINTERS = 64
_SIZE_NAMES = ("size", "len", "bytes", "sz")


def is_header(ctype: CType) -> bool:
    return isinstance(ctype, Struct) and ctype.complete and ctype.size > 0


def unwrapped(ctype: CType) -> CType:
    """A header may be a union of one struct and something that only aligns it, as in K&R."""
    if isinstance(ctype, Struct) and ctype.union:
        structs = [each.type for each in ctype.fields if isinstance(each.type, Struct)]
        return structs[0] if len(structs) == 1 else ctype
    return ctype


def _is_storage_for(ctype: CType, pointee: CType) -> bool:
    """Whether this is a large array of numbers, which `pointee` cannot be an element of."""
    if not isinstance(ctype, Array) or ctype.size < _SMALLEST:
        return False
    if is_header(pointee):
        return isinstance(ctype.element, Integer | Floating)
    is_scalar = isinstance(pointee, Integer | Floating | Pointer)
    return is_scalar and pointee.size > 1 and is_byte(ctype.element)


def carved_from(ctype: CType, offset: int, pointee: CType) -> list[Field] | None:
    """If a pointer shows that an object is an arena: its members that are not the storage."""
    if not isinstance(ctype, Struct):
        return [] if _is_storage_for(ctype, pointee) and 0 <= offset < ctype.size else None
    # A pointer to the struct itself, or to a member, has the address of the storage too.
    declared = [ctype, *(each.type for each in ctype.fields if each.offset == offset)]
    if any(is_same(each, pointee) for each in declared if isinstance(each, Struct)):
        return None
    for field in ctype.fields:
        inside = 0 <= offset - field.offset < field.size
        if inside and _is_storage_for(field.type, pointee):
            if ctype.union:
                return [] if field.size >= 2 * _SMALLEST and is_header(pointee) else None
            return [each for each in ctype.fields if each is not field and each.size]
    return None


class Arena:
    """`headers` are structs by offset. `aimed_at` is what each pointer into it now points at."""

    def __init__(self, machine: Machine, it: Object, members: list[Field]) -> None:
        self._machine, self._it = machine, it
        self.members = members
        self.headers: dict[int, Struct] = {}
        self.aimed_at: dict[int, CType] = {}
        # The pointers that headers left behind when they went, by offset. They lead nowhere now.
        self._left_behind: dict[int, int] = {}

    def _number(self, offset: int, size: int) -> int:
        return self._machine.peek_unsigned(self._it.start + offset, size)

    def _is_room(self, offset: int, size: int, among: Mapping[int, Struct]) -> bool:
        taken = [(at, each.size) for at, each in among.items()]
        taken += [(each.offset, each.size) for each in self.members]
        is_inside = 0 <= offset <= self._it.block.size - size
        return is_inside and all(offset + size <= at or at + each <= offset for at, each in taken)

    def _size_in(self, offset: int, header: Struct) -> int | None:
        """What a header says of its block's size, without the flags in its low bits."""
        inner = unwrapped(header)
        for field in inner.fields if isinstance(inner, Struct) else ():
            is_named = any(word in (field.name or "").lower() for word in _SIZE_NAMES)
            is_own = "prev" not in (field.name or "").lower()
            if is_named and is_own and isinstance(field.type, Integer) and field.bits is None:
                return self._number(offset + field.offset, field.size) & ~7
        return None

    def _is_overwritten(self, offset: int, header: Struct) -> bool:
        """A free-list node lies in the payload, so it is gone once its block is handed out."""
        if offset in self.aimed_at and self._size_in(offset, header) is None:
            return not is_header(self.aimed_at[offset])
        for at, pointer in islice(slots_of(header, offset), _STORED_POINTERS):
            value, stored = self._number(at, pointer.size), self._it.pointers
            if value and stored.get(self._it.start + at, (0,))[0] != value:
                return self._machine.first_uninitialised(self._it.start + at, pointer.size) is None
        return False

    def _is_merged(self, offset: int, header: Struct) -> bool:
        """Whether an earlier header's block has grown over this one."""
        return any(
            at < offset < at + (self._size_in(at, other) or 0)
            for at, other in self.headers.items()
            if at < offset and is_same(header, other)
        )

    def scan(self, pointers: list[tuple[int, CType]]) -> None:
        """Follow the pointers that lead into the arena, and on through the headers there."""
        found: dict[int, Struct] = {}
        self.aimed_at, queue = {}, list(pointers)
        for offset, ctype in queue:
            if offset not in self.aimed_at or self.aimed_at[offset].size < ctype.size:
                self.aimed_at[offset] = ctype
            if not isinstance(ctype, Struct) or not is_header(ctype) or len(found) >= MAX_HEADERS:
                continue
            if self._is_room(offset, ctype.size, found):
                found[offset] = ctype
                queue += [
                    (self._number(at, pointer.size) - self._it.start, pointer.to)
                    for at, pointer in islice(slots_of(ctype, offset), _STORED_POINTERS)
                ]
        for offset, header in sorted(self.headers.items()):
            if len(found) >= MAX_HEADERS or not self._is_room(offset, header.size, found):
                continue
            if self._is_merged(offset, header):
                slots = islice(slots_of(header, offset), _STORED_POINTERS)
                self._left_behind |= {at: self._number(at, each.size) for at, each in slots}
            elif not self._is_overwritten(offset, header):
                found[offset] = header
        self.headers = found

    def loose_pointers(self) -> Iterator[Field]:
        """Pointers stored outside any struct, as by `*(void **)block = next`."""
        ctype, end = self._machine.types.void_pointer, 0
        for address, (value, _) in sorted(islice(self._it.pointers.items(), 4 * _STORED_POINTERS)):
            offset = address - self._it.start
            is_intact = value and offset >= end and self._number(offset, ctype.size) == value
            if self._left_behind.get(offset) == value:
                continue
            if is_intact and self._is_room(offset, ctype.size, self.headers):
                end = offset + ctype.size
                yield Field(None, ctype, offset)

    def pieces(self) -> list[Field]:
        """Everything whose place and type are known, in the order of their addresses."""
        headers = [Field(None, header, offset) for offset, header in self.headers.items()]
        loose = islice(self.loose_pointers(), _STORED_POINTERS)
        return sorted([*self.members, *headers, *loose], key=lambda field: field.offset)

    @staticmethod
    def slots(pieces: list[Field]) -> Iterator[Slot]:
        return (slot for field in pieces for slot in slots_of(field.type, field.offset))
