"""Typed loads and stores, specialised once for a type or a field and then called many times."""

import struct
from collections.abc import Callable, Sequence
from operator import itemgetter
from typing import TYPE_CHECKING, Any

from emu.ctype import Field, Integer, Pointer, Struct, is_signed, wrap
from emu.machine import Machine
from emu.memory import LIVE_TAGS, ONE_BYTE, PAGE

Load = Callable[[int], int]
Store = Callable[[int, int], None]
OnUninitialised = Callable[[int], Any]
LoadAll = Callable[[int], tuple[Any, ...]]

UNSIGNED_CODES = {1: "B", 2: "H", 4: "I", 8: "Q"}


def struct_code(ctype: Integer | Pointer) -> str:
    """The `struct` module's letter for a type."""
    code = UNSIGNED_CODES[ctype.size]
    return code.lower() if is_signed(ctype) else code


def struct_order(machine: Machine) -> str:
    return ">" if machine.target.big_endian else "<"


def loader(
    machine: Machine,
    ctype: Integer | Pointer,
    *,
    offset: int = 0,
    packed: bool = False,
    uninitialised: OnUninitialised | None = None,
) -> Load:
    """A faster `machine.load`. If given, `uninitialised(address)` stands in for unwritten data."""
    size, pages = ctype.size, machine.direct_pages
    layout = f"{struct_order(machine)}{struct_code(ctype)}{PAGE - size}x{size}s"
    unpack = struct.Struct(layout).unpack_from
    written = frozenset(ONE_BYTE[tag | 1] * size for tag in LIVE_TAGS)
    misalignment = 0 if packed else ctype.align - 1

    def load(address: int) -> int:
        address += offset
        try:
            value, tags = unpack(pages[address >> 12], address & 4095)
            if tags in written and not address & misalignment:
                return value  # type: ignore[no-any-return]
        except (KeyError, struct.error):
            pass
        loaded = machine.load(ctype, address, packed=packed)
        if uninitialised and machine.first_uninitialised(address, size) is not None:
            loaded = uninitialised(address)
        return loaded

    return load


def struct_loader(machine: Machine, layout: struct.Struct) -> LoadAll:
    """A faster `layout.unpack(machine.read(...))`: several members in one checked access."""
    size, pages = layout.size, machine.direct_pages
    unpack, get_tags = layout.unpack_from, struct.Struct(f"{PAGE}x{size}s").unpack_from
    written = frozenset((ONE_BYTE[tag | 1] * size,) for tag in LIVE_TAGS)

    def load(address: int) -> tuple[Any, ...]:
        try:
            page, start = pages[address >> 12], address & 4095
            if get_tags(page, start) in written:
                return unpack(page, start)
        except (KeyError, struct.error):
            pass
        return unpack(machine.read(address, size))

    return load


def members_loader(machine: Machine, members: Sequence[tuple[int, Integer | Pointer]]) -> LoadAll:
    """A `struct_loader` for two or more members, each given by its offset and its type."""
    by_offset, codes, end = sorted(members, key=itemgetter(0)), struct_order(machine), 0
    for offset, ctype in by_offset:
        codes, end = f"{codes}{offset - end}x{struct_code(ctype)}", offset + ctype.size
    load = struct_loader(machine, struct.Struct(codes))
    in_given_order = itemgetter(*map(by_offset.index, members))
    return load if by_offset == list(members) else lambda address: in_given_order(load(address))


def storer(
    machine: Machine, ctype: Integer | Pointer, *, offset: int = 0, packed: bool = False
) -> Store:
    """A faster `machine.store`."""
    size, pages = ctype.size, machine.direct_pages
    pack = struct.Struct(struct_order(machine) + UNSIGNED_CODES[size]).pack_into
    get_tags = struct.Struct(f"{PAGE}x{size}s").unpack_from
    put_tags = struct.Struct(f"{size}s").pack_into
    after_store = {ONE_BYTE[tag] * size: ONE_BYTE[tag | 1] * size for tag in LIVE_TAGS}
    misalignment = 0 if packed else ctype.align - 1
    mask = (1 << 8 * size) - 1

    def store(address: int, value: int) -> None:
        address += offset
        try:
            page, start = pages[address >> 12], address & 4095
            (tags,) = get_tags(page, start)
            written = after_store[tags]
            if not address & misalignment:
                pack(page, start, value & mask)
                if tags != written:
                    put_tags(page, PAGE + start, written)
                return
        except (KeyError, struct.error):
            pass
        machine.store(ctype, address, value, packed=packed)

    return store


def _scalar_type(field: Field) -> Integer | Pointer:
    if not isinstance(field.type, Integer | Pointer):
        raise TypeError(f"{field.name} is not an integer or a pointer")
    return field.type


def bit_shift(machine: Machine, field: Field, bits: int) -> int:
    """Bit-fields fill a byte from its top on big-endian targets, from its bottom otherwise."""
    return 8 * field.size - field.bit - bits if machine.target.big_endian else field.bit


def field_loader(
    machine: Machine, field: Field, *, uninitialised: OnUninitialised | None = None
) -> Load:
    """Load one member, given the address of its struct."""
    ctype, offset, size, bits = _scalar_type(field), field.offset, field.size, field.bits
    if bits is None:
        return loader(
            machine, ctype, offset=offset, packed=field.packed, uninitialised=uninitialised
        )
    shift, order = bit_shift(machine, field, bits), machine.target.byte_order
    signed = is_signed(ctype)

    def load(address: int) -> int:
        unit = int.from_bytes(machine.read(address + offset, size), order)
        value = wrap(unit >> shift, bits, signed)
        if uninitialised and machine.first_uninitialised(address + offset, size) is not None:
            value = uninitialised(address + offset)
        return value

    return load


def field_storer(machine: Machine, field: Field) -> Store:
    """Store one member, truncated to its width, given the address of its struct."""
    offset, size, bits = field.offset, field.size, field.bits
    if bits is None:
        return storer(machine, _scalar_type(field), offset=offset, packed=field.packed)
    shift, order = bit_shift(machine, field, bits), machine.target.byte_order
    mask = ((1 << bits) - 1) << shift

    def store(address: int, value: int) -> None:
        unit = int.from_bytes(machine.peek(address + offset, size), order)
        unit = unit & ~mask | (value << shift) & mask
        machine.write(address + offset, unit.to_bytes(size, order))

    return store


class StructView:
    """A struct in emulated memory, with its scalar members as attributes."""

    __slots__ = ("address",)

    def __init__(self, address: int) -> None:
        self.address = address

    if TYPE_CHECKING:

        def __getattr__(self, name: str) -> int: ...
        def __setattr__(self, name: str, value: int) -> None: ...


def view_class(machine: Machine, layout: Struct) -> type[StructView]:
    """Make the class whose instances view `layout` at an address: `Node(address).count += 1`."""

    def attribute(field: Field) -> property:
        load, store = field_loader(machine, field), field_storer(machine, field)
        return property(
            lambda view: load(view.address), lambda view, value: store(view.address, value)
        )

    members: dict[str, Any] = {
        field.name: attribute(field)
        for field in layout.fields
        if field.name and isinstance(field.type, Integer | Pointer)
    }
    return type(layout.tag or "struct", (StructView,), {"__slots__": (), **members})
