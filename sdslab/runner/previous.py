"""What a trace remembers of one object from step to step, so that it redraws only what changed."""

from collections.abc import Iterable, Iterator
from itertools import islice

from attrs import Factory, define

from emu import Machine, Struct
from emu.c.runtime.values import Object
from emu.ctype import Array, CType, Pointer
from emu.memory import OFFSET_MASK, PAGE, PAGE_BITS
from sdslab.runner.cells import Link

_POINTERS_FOLLOWED = 256
_COMPARED_BYTES = 1 << 18

Slot = tuple[int, Pointer]
Image = tuple[bytes | bytearray, bytes | bytearray]


def slots_of(ctype: CType, offset: int = 0) -> Iterator[Slot]:
    """Where a type holds pointers."""
    if isinstance(ctype, Pointer):
        yield offset, ctype
    elif isinstance(ctype, Struct):
        for field in ctype.fields:
            yield from slots_of(field.type, offset + field.offset)
    elif isinstance(ctype, Array):
        inner = list(islice(slots_of(ctype.element), _POINTERS_FOLLOWED))
        for index in range(ctype.length or 0) if inner else ():
            start = offset + index * ctype.element.size
            yield from ((start + at, pointer) for at, pointer in inner)


def _image(machine: Machine, address: int, size: int) -> Image:
    """The bytes and their shadow. Most objects lie within one page, which is much quicker."""
    page, start = machine.memory.pages.get(address >> PAGE_BITS), address & OFFSET_MASK
    if page is not None and start + size <= PAGE:
        return page[start : start + size], page[PAGE + start : PAGE + start + size]
    return machine.peek(address, size), machine.memory.states(address, size)


def _first_and_last_difference(before: Image, after: Image) -> tuple[int, ...]:
    bits = 0
    for old, new in zip(before, after, strict=True):
        bits |= int.from_bytes(old, "little") ^ int.from_bytes(new, "little")
    return (((bits & -bits).bit_length() - 1) // 8, (bits.bit_length() - 1) // 8) if bits else ()


@define
class PreviousState:
    identity: int
    name: str = ""
    type: CType | None = None
    # The heap has no types. This is what the pointers seen so far say that a block holds.
    element: CType | None = None
    # Rises whenever the bytes or the type change.
    version: int = 0
    # The last offsets to change, which stay unfolded until others do.
    changed: tuple[int, ...] = ()
    # Each pointer in the object that has been written: its offset, type and value.
    addresses: list[tuple[int, Pointer, int]] = Factory(list)
    # The last links and figure, each with what it was made from.
    links: tuple[object, dict[int, Link]] = (None, {})
    figure: tuple[object, int] = (None, -1)
    _slots: list[Slot] = Factory(list)
    _image: Image | None = None
    _read_at_version: int = -1

    def retype(self, ctype: CType | None) -> None:
        self.type = ctype
        self._slots = list(islice(slots_of(ctype), _POINTERS_FOLLOWED)) if ctype else []
        self.version += 1

    def hold(self, slots: Iterable[Slot]) -> None:
        """Say where the pointers are, in an object that has no one type."""
        if (kept := list(islice(slots, _POINTERS_FOLLOWED))) != self._slots:
            self._slots = kept
            self.version += 1

    def look(self, machine: Machine, it: Object) -> None:
        if not it.live:
            self.addresses, self.changed = [], ()
            return
        before, size = self._image, it.block.size
        self._image = _image(machine, it.start, min(size, _COMPARED_BYTES))
        if before != self._image or size > _COMPARED_BYTES:
            self.version += 1
            if before and before != self._image:
                self.changed = _first_and_last_difference(before, self._image)
        if self._read_at_version != self.version:
            self._read_at_version = self.version
            self.addresses = [
                (offset, ctype, machine.peek_unsigned(it.start + offset, ctype.size))
                for offset, ctype in self._slots
                if machine.first_uninitialised(it.start + offset, ctype.size) is None
            ]
