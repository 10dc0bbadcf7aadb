"""Functions that read and write one type at an address, given the object that the pointer is for.

Each has a quick path for initialised, aligned memory within one page. The slow one checks it all
again, and is also where a watcher of the machine sees the access.
"""

import struct
from collections.abc import Callable
from typing import NamedTuple

from emu import access, floats
from emu.c.runtime import Runtime
from emu.c.values import Object, Undefined, Value, recalled
from emu.ctype import Field, Floating, Integer, Pointer
from emu.memory import ODD, ONE_BYTE, PAGE, UNINITIALISED, WRITTEN

Load = Callable[[int, Object | None], Value]
Store = Callable[[int, Object | None, Value], None]

_FLOAT_CODES = {"single": "f", "double": "d"}
_TAG_CODES = {1: "B", 2: "H", 4: "I", 8: "Q"}
_MISSES = (AttributeError, KeyError, struct.error)  # no object, no page, the end of a page
_SLOW_STEPS = 60


class Accessors(NamedTuple):
    load: Load
    store: Store


def accessors(runtime: Runtime, field: Field) -> Accessors:
    """`field` describes the type, any bits and whether it is packed. Its offset is not added."""
    ctype, slow = field.type, _checked(runtime, field)
    if isinstance(ctype, Integer | Pointer) and field.bits is None:
        return _quick(runtime, field, access.struct_code(ctype), slow)
    if isinstance(ctype, Floating) and ctype.format in _FLOAT_CODES:
        return _quick(runtime, field, _FLOAT_CODES[ctype.format], slow)
    return slow


def _alignment(field: Field) -> int:
    return 1 if field.packed else min(field.type.align, field.type.size)


def _unchecked(
    runtime: Runtime, field: Field
) -> tuple[Callable[[int], Value], Callable[[int, Value], None]]:
    """The machine's own load and store, which know nothing of objects."""
    machine, ctype = runtime.machine, field.type
    if not isinstance(ctype, Floating):
        load = access.field_loader(machine, field, uninitialised=runtime.undefined)
        return load, access.field_storer(machine, field)
    big_endian, align = machine.target.big_endian, _alignment(field)

    def load_floating(address: int) -> Value:
        machine.check_alignment("read", address, align)
        data = machine.read(address, ctype.size)
        if machine.first_uninitialised(address, ctype.size) is not None:
            return runtime.undefined(address)
        return floats.decode(ctype, data, big_endian)

    def store_floating(address: int, value: float) -> None:
        machine.check_alignment("write", address, align)
        machine.write(address, floats.encode(ctype, value, big_endian))

    return load_floating, store_floating


def _checked(runtime: Runtime, field: Field) -> Accessors:
    machine, size, mask = runtime.machine, field.size, runtime.machine.target.size_max
    is_pointer = isinstance(field.type, Pointer)
    is_scalar = isinstance(field.type, Integer | Pointer | Floating)
    read, write = _unchecked(runtime, field) if is_scalar else (None, None)
    steps = _SLOW_STEPS + size // 256

    def prepare(address: int, it: Object | None, verb: str) -> tuple[int, Object | None]:
        if isinstance(address, Undefined):
            raise address.fault("a pointer")
        runtime.charge(steps)
        it = runtime.check((address & mask, it), size, verb)
        if it and address >> 12 not in machine.memory.pages:
            runtime.check_touched()
            machine.memory.page((address & mask) >> 12)  # so that the next access is quick
        return address & mask, it

    def load(address: int, it: Object | None) -> Value:
        address, it = prepare(address, it, "read")
        if read is None:
            return runtime.load_blob((address, it), size)
        value = read(address)
        if is_pointer and value.__class__ is not Undefined:
            return recalled(it.pointers.get(address) if it else None, value)
        return value

    def store(address: int, it: Object | None, value: Value) -> None:
        address, it = prepare(address, it, "write")
        if value.__class__ is Undefined:
            if field.bits is None:
                machine.forget(machine.check("write", address, size), size)
        elif write is None:
            runtime.store_blob((address, it), value)
        else:
            write(address, value[0] if is_pointer else value)
            if is_pointer and it:
                it.pointers[address] = value

    return Accessors(load, store)


def _quick(runtime: Runtime, field: Field, code: str, slow: Accessors) -> Accessors:
    size, pages, (slow_load, slow_store) = field.size, runtime.machine.direct_pages, slow
    order, tag_code = access.struct_order(runtime.machine), _TAG_CODES[size]
    unpack = struct.Struct(f"{order}{code}{PAGE - size}x{tag_code}").unpack_from
    pack, pack_tags = (struct.Struct(order + each).pack_into for each in (code, tag_code))
    get_tags = struct.Struct(f"{order}{PAGE}x{tag_code}").unpack_from
    misalignment = _alignment(field) - 1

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
                    return value
        except _MISSES:
            pass
        return slow_load(address, it)

    def load_pointer(address: int, it: Value) -> Value:
        try:
            if it.start <= address <= it.read_end - size:
                start = address & 4095
                value, tags = unpack(pages[address >> 12], start)
                if (tags == even or tags == odd) and not start & misalignment:  # noqa: SIM109
                    stored = it.pointers.get(address)
                    return stored if stored and stored[0] == value else (value, None)
        except _MISSES:
            pass
        return slow_load(address, it)

    is_pointer = isinstance(field.type, Pointer)

    def store(address: int, it: Value, value: Value) -> None:
        try:
            if it.start <= address <= it.write_end - size and value.__class__ is not Undefined:
                page, start = pages[address >> 12], address & 4095
                (tags,) = get_tags(page, start)
                if not start & misalignment:
                    if tags != even and tags != odd:
                        pack_tags(page, PAGE + start, once_written[tags])
                    if is_pointer:
                        pack(page, start, value[0])
                        it.pointers[address] = value
                    else:
                        pack(page, start, value)
                    return
        except _MISSES:
            pass
        slow_store(address, it, value)

    return Accessors(load_pointer if is_pointer else load, store)
