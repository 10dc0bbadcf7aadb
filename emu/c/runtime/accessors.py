"""Functions that read and write one type at an address, given the object that the pointer is for.

Each has a quick path for initialised, aligned memory within one page. The slow one checks it all
again, and is also where a watcher of the machine sees the access.
"""

import struct
from collections.abc import Callable
from enum import Enum, auto
from typing import NamedTuple

from emu import access, floats
from emu.c.runtime.aliasing import class_of
from emu.c.runtime.cells import CELLS_ON_WRITE, READS_BEFORE_CELLS
from emu.c.runtime.core import Runtime
from emu.c.runtime.values import ALWAYS, RAW, Object, Undefined, Value, recalled
from emu.ctype import Field, Floating, Integer, Pointer, is_signed
from emu.memory import ODD, ONE_BYTE, PAGE, UNINITIALISED, WRITTEN

Load = Callable[[int, Object | None], Value]
Store = Callable[[int, Object | None, Value], None]

_FLOAT_CODES = {"single": "f", "double": "d"}
_MISSES = (AttributeError, KeyError, struct.error)  # no object, no page, the end of a page
_SLOW_STEPS, _MISS_STEPS = 60, 6


class Accessors(NamedTuple):
    """If `load` makes cells, they have this `tag`. `overwrite` is a store that is quicker if the
    place has a cell, and otherwise slower."""

    load: Load
    store: Store
    tag: int | None = None
    overwrite: Store | None = None


class Typing(Enum):
    """What an access says of its object's type."""

    CHECKED = auto()
    BYTES = auto()  # through a character type or a union, so that anything may be read back
    DECLARED = auto()  # nothing new: an initialiser, or a member that is one char


def _type_bits(field: Field, typing: Typing) -> tuple[int, int]:
    """The bits of an object's `types` that a load and a store expect."""
    bit = class_of(field.type) if typing is Typing.CHECKED else 0
    return bit or ALWAYS, RAW if typing is Typing.BYTES else bit or ALWAYS


def accessors(runtime: Runtime, field: Field, typing: Typing, uses_cells: bool) -> Accessors:
    """`field` describes the type, any bits and whether it is packed. Its offset is not added."""
    ctype, bits = field.type, _type_bits(field, typing)
    slow = _checked(runtime, field, bits)
    if isinstance(ctype, Integer | Pointer) and field.bits is None:
        return _quick(runtime, field, access.struct_code(ctype), bits, slow, uses_cells)
    if isinstance(ctype, Floating) and ctype.format in _FLOAT_CODES:
        return _quick(runtime, field, _FLOAT_CODES[ctype.format], bits, slow, uses_cells)
    return slow if field.bits is None else _quick_bit_field(runtime, field, field.bits, slow)


def _alignment(field: Field) -> int:
    return 1 if field.packed else min(field.type.align, field.type.size)


def _unchecked(
    runtime: Runtime, field: Field
) -> tuple[Callable[[int], Value], Callable[[int, Value], None]]:
    """The machine's own load and store, which know nothing of objects."""
    machine, ctype = runtime.machine, field.type
    if not isinstance(ctype, Floating):
        load = access.field_loader(machine, field, uninitialised=runtime.origins.undefined)
        return load, access.field_storer(machine, field)
    big_endian, align = machine.target.big_endian, _alignment(field)

    def load_floating(address: int) -> Value:
        machine.check_alignment("read", address, align)
        data = machine.read(address, ctype.size)
        if machine.first_uninitialised(address, ctype.size) is not None:
            return runtime.origins.undefined(address)
        return floats.decode(ctype, data, big_endian)

    def store_floating(address: int, value: float) -> None:
        machine.check_alignment("write", address, align)
        machine.write(address, floats.encode(ctype, value, big_endian))

    return load_floating, store_floating


def _checked(runtime: Runtime, field: Field, type_bits: tuple[int, int]) -> Accessors:
    machine, size, mask = runtime.machine, field.size, runtime.machine.target.size_max
    is_pointer = isinstance(field.type, Pointer)
    is_scalar = isinstance(field.type, Integer | Pointer | Floating)
    read, write = _unchecked(runtime, field) if is_scalar else (None, None)
    steps, (load_bit, store_bit) = _SLOW_STEPS + size // 256, type_bits
    has_bits = isinstance(field.type, Integer | Pointer) and field.bits is None
    align = _alignment(field) if is_scalar and field.bits is None else 1

    def prepare(address: int, it: Object | None, verb: str) -> tuple[int, Object | None]:
        if isinstance(address, Undefined):
            raise address.fault("a pointer")
        runtime.charge(steps)
        it = runtime.check((address & mask, it), size, verb, typed=True)
        if it and address % align:
            runtime.pointers.misaligned(verb, address & mask, field.type, align)
        if it and address >> 12 not in machine.memory.pages:
            runtime.check_touched()
            machine.memory.page((address & mask) >> 12)  # so that the next access is quick
        return address & mask, it

    def load(address: int, it: Object | None) -> Value:
        address, it = prepare(address, it, "read")
        if read is None:
            return runtime.load_aggregate((address, it), size)
        value = read(address)
        if type(value) is Undefined:
            if it and has_bits:
                return runtime.origins.with_written_bits(value, it, size, is_signed(field.type))
            return value
        if it and not it.types & load_bit:
            runtime.aliasing.read(it, address, field.type, load_bit)
        if is_pointer:
            return recalled(it.pointers.get(address) if it else None, value)
        return value

    def store(address: int, it: Object | None, value: Value) -> None:
        address, it = prepare(address, it, "write")
        if it and not it.types & store_bit:
            runtime.aliasing.written(it, address, field.type, store_bit)
        if type(value) is Undefined:
            if field.bits is None:
                machine.forget(machine.check("write", address, size), size)
                runtime.origins.copied(address, it, value)
            if it and has_bits:
                runtime.origins.store_bits(address, it, size, value)
        elif write is None:
            runtime.store_aggregate((address, it), value)
        else:
            write(address, value[0] if is_pointer else value)
            if is_pointer and it:
                it.pointers[address] = value

    return Accessors(load, store)


def _quick_bit_field(runtime: Runtime, field: Field, bits: int, slow: Accessors) -> Accessors:
    """An allocator's headers are often bit-fields, and it walks them all the time."""
    machine, size = runtime.machine, field.size
    pages, order = machine.direct_pages, machine.target.byte_order
    unpack = struct.Struct(f"{size}s{PAGE - size}x{size}s").unpack_from
    written = {ONE_BYTE[WRITTEN | odd] * size for odd in (0, ODD)}
    shift, mask = access.bit_shift(machine, field, bits), (1 << bits) - 1
    sign = 1 << bits - 1 if is_signed(field.type) else 0

    def load(address: int, it: Value) -> Value:
        try:
            if it.start <= address <= it.read_end - size:
                data, tags = unpack(pages[address >> 12], address & 4095)
                if tags in written:
                    return (int.from_bytes(data, order) >> shift & mask ^ sign) - sign
        except _MISSES:
            pass
        return slow.load(address, it)

    def store(address: int, it: Value, value: Value) -> None:
        try:
            if it.start <= address <= it.write_end - size and type(value) is int:
                page, start = pages[address >> 12], address & 4095
                data, tags = unpack(page, start)
                if tags in written and it.types & RAW:
                    unit = int.from_bytes(data, order) & ~(mask << shift) | (value & mask) << shift
                    page[start : start + size] = unit.to_bytes(size, order)
                    return runtime.cells.evict(it, address, size)
        except _MISSES:
            pass
        return slow.store(address, it, value)

    return Accessors(load, store)


def _quick(
    runtime: Runtime,
    field: Field,
    code: str,
    type_bits: tuple[int, int],
    slow: Accessors,
    uses_cells: bool,
) -> Accessors:
    size, pages, (slow_load, slow_store, *_) = field.size, runtime.machine.direct_pages, slow
    order, tag_code = access.struct_order(runtime.machine), access.UNSIGNED_CODES[size]
    unpack = struct.Struct(f"{order}{code}{PAGE - size}x{tag_code}").unpack_from
    pack, pack_tags = (struct.Struct(order + each).pack_into for each in (code, tag_code))
    get_tags = struct.Struct(f"{order}{PAGE}x{tag_code}").unpack_from
    misalignment, is_pointer = _alignment(field) - 1, isinstance(field.type, Pointer)
    cells = runtime.cells
    tag, kind = cells.kind_of("P" if is_pointer else code)
    (load_bit, store_bit), is_single = type_bits, code == "f"
    is_plain = not (is_pointer or is_single)
    is_natural = uses_cells and misalignment == size - 1  # every access that passes is aligned

    def repeated(tag: int) -> int:
        return int.from_bytes(ONE_BYTE[tag] * size)

    even, odd = repeated(WRITTEN), repeated(WRITTEN | ODD)
    once_written = {repeated(UNINITIALISED): even, repeated(UNINITIALISED | ODD): odd}

    def load(address: int, it: Value) -> Value:
        try:
            if it.start <= address <= it.read_end - size:
                start = address & 4095
                value, tags = unpack(pages[address >> 12], start)
                if (tags == even or tags == odd) and not start & misalignment:  # noqa: SIM109
                    if is_pointer:
                        stored = (it.pointer_table or it.pointers).get(address)
                        value = stored if stored and stored[0] == value else (value, None)
                    elif is_single and value != value:  # `struct` changes a NaN's bits
                        return slow_load(address, it)
                    if not it.types & load_bit:
                        runtime.aliasing.read(it, address, field.type, load_bit)
                    if it.reads < READS_BEFORE_CELLS:
                        it.reads += 1
                    elif uses_cells and not start % size:
                        runtime.steps_left -= steps_of_a_miss
                        if it.kinds == kind and cells.room >= 0:
                            it.cells[address + tag] = value
                            cells.room -= 1
                        else:
                            cells.admit(it, address, tag, kind, size, value)
                    return value
        except _MISSES:
            pass
        return slow_load(address, it)

    def store(address: int, it: Value, value: Value) -> None:
        if type(value) is Undefined:
            return slow_store(address, it, value)
        try:
            known, key = it.cells, address + tag
            page, start = pages[address >> 12], address & 4095
            if key in known and it.write_end > 0:
                known[key] = value
                if is_plain and it.types & store_bit:
                    return pack(page, start, value)
            elif it.start <= address <= it.write_end - size and not start & misalignment:
                (tags,) = get_tags(page, start)
                if tags != even and tags != odd:
                    pack_tags(page, PAGE + start, once_written[tags])
                    if it.reads == CELLS_ON_WRITE and is_natural:
                        known[key] = value
                        it.kinds |= kind
                        if it.pointer_table is None and not is_single:
                            it.types |= store_bit
                            return pack(page, start, value[0] if is_pointer else value)
                elif known and (it.kinds != kind or start % size):
                    cells.evict(it, address, size)
            else:
                return slow_store(address, it, value)
        except _MISSES:
            return slow_store(address, it, value)
        if not it.types & store_bit:
            if type(it) is Object and it.on_heap:
                it.types |= store_bit
            else:
                runtime.aliasing.written(it, address, field.type, store_bit)
        if is_pointer:
            if (table := it.pointer_table) is not None:
                table[address] = value
            elif key not in known:
                it.pointers[address] = value
            value = value[0]
        elif is_single and value != value:
            return slow_store(address, it, value)
        return pack(page, start, value)

    def overwrite(address: int, it: Value, value: Value) -> None:
        """A call copies every variable of its closure, and this one has few."""
        try:
            known, key = it.cells, address + tag
            if key in known and it.write_end > 0 and it.types & store_bit:  # noqa: SIM102
                if type(value) is not Undefined:
                    known[key] = value
                    return pack(pages[address >> 12], address & 4095, value)
        except _MISSES:
            pass
        return store(address, it, value)

    steps_of_a_miss = _MISS_STEPS if runtime.limits.weighted else 0
    if not uses_cells:
        return Accessors(load, store)
    return Accessors(load, store, tag, overwrite if is_plain else None)
