"""Closures that read and write a value of one type through a pointer, or in a frame."""

from collections.abc import Callable
from typing import NamedTuple

from emu import access
from emu.c import tree
from emu.c.runtime import Runtime
from emu.c.stack import Frame
from emu.c.values import Pointer, Undefined, Value, recalled
from emu.ctype import CType, Field, Integer
from emu.ctype import Pointer as PointerType


class Accessors(NamedTuple):
    read: Callable[[Pointer], Value]
    write: Callable[[Pointer, Value], None]


class LocalAccessors(NamedTuple):
    read: Callable[[Frame], Value]
    write: Callable[[Frame, Value], None]


def is_packed(place: tree.Expression) -> bool:
    """Whether the compiler would know that this place lies in a packed struct."""
    if isinstance(place, tree.MemberOf):
        return place.field.packed or is_packed(place.struct)
    if isinstance(place, tree.Dereference):
        base = place.pointer.pointer if isinstance(place.pointer, tree.Offset) else place.pointer
        return isinstance(base, tree.AddressOf) and is_packed(base.place)
    return False


def field_of(place: tree.Expression) -> Field:
    """How to access a place, given its own address."""
    field = place.field if isinstance(place, tree.MemberOf) else Field(None, place.type, 0)
    return field._replace(offset=0, packed=is_packed(place))


def accessors(runtime: Runtime, field: Field) -> Accessors:
    size, machine, check = field.size, runtime.machine, runtime.check
    if not isinstance(field.type, Integer | PointerType):
        return Accessors(lambda place: runtime.load_blob(place, size), _blob_writer(runtime, size))
    load = access.field_loader(machine, field, uninitialised=runtime.undefined)
    store = access.field_storer(machine, field)

    def read_integer(place: Pointer) -> Value:
        address, it = place
        if it is None or not it.start <= address <= it.read_end - size:
            check(place, size)
        return load(address)

    def write_integer(place: Pointer, value: Value) -> None:
        address, it = place
        if it is None or not it.start <= address <= it.write_end - size:
            check(place, size, "write")
        if value.__class__ is not Undefined:
            store(address, value)
        elif field.bits is None:
            machine.forget(machine.check("write", address, size), size)

    def read_pointer(place: Pointer) -> Value:
        it = check(place, size)
        address: Value = load(place[0])
        if address.__class__ is Undefined:
            return address
        return recalled(it.pointers.get(place[0]) if it else None, address)

    def write_pointer(place: Pointer, value: Value) -> None:
        if value.__class__ is Undefined:
            write_integer(place, value)
            return
        it = check(place, size, "write")
        store(place[0], value[0])
        if it:
            it.pointers[place[0]] = value

    if isinstance(field.type, Integer):
        return Accessors(read_integer, write_integer)
    return Accessors(read_pointer, write_pointer)


def _blob_writer(runtime: Runtime, size: int) -> Callable[[Pointer, Value], None]:
    def write(place: Pointer, value: Value) -> None:
        if value.__class__ is Undefined:
            runtime.check(place, size, "write")
            runtime.machine.forget(runtime.machine.check("write", place[0], size), size)
        else:
            runtime.store_blob(place, value)

    return write


def local_accessors(runtime: Runtime, variable: tree.Variable) -> LocalAccessors:
    """A local named directly is alive and in bounds, so a scalar needs no object."""
    ctype: CType = variable.type
    offset, machine = variable.offset, runtime.machine
    if not isinstance(ctype, Integer | PointerType):
        read, write = accessors(runtime, Field(None, ctype, 0))
        return LocalAccessors(
            lambda frame: read((frame.base + offset, frame.object_of(variable))),
            lambda frame, value: write((frame.base + offset, frame.object_of(variable)), value),
        )
    load = access.loader(machine, ctype, offset=offset, uninitialised=runtime.undefined)
    store = access.storer(machine, ctype, offset=offset)

    def write_integer(frame: Frame, value: Value) -> None:
        if value.__class__ is Undefined:
            machine.forget(frame.base + offset, ctype.size)
        else:
            store(frame.base, value)

    def read_pointer(frame: Frame) -> Value:
        address: Value = load(frame.base)
        if address.__class__ is Undefined:
            return address
        return recalled(frame.pointers.get(frame.base + offset), address)

    def write_pointer(frame: Frame, value: Value) -> None:
        if value.__class__ is Undefined:
            write_integer(frame, value)
        else:
            store(frame.base, value[0])
            frame.pointers[frame.base + offset] = value

    if isinstance(ctype, Integer):
        return LocalAccessors(lambda frame: load(frame.base), write_integer)
    return LocalAccessors(read_pointer, write_pointer)
