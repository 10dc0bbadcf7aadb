"""How the library's functions read and write through a program's pointers."""

from collections.abc import Sequence

from emu import floats, libc
from emu.c.runtime.core import Runtime
from emu.c.runtime.values import NULL, Pointer, Value, defined, recalled
from emu.ctype import Floating, Integer
from emu.faults import Fault
from emu.memory import ODD, ONE_BYTE, PAGE, WRITTEN

_WRITTEN_TAGS = ONE_BYTE[WRITTEN] + ONE_BYTE[WRITTEN | ODD]
_BYTES_IN_A_STEP = 128


def advanced(pointer: Pointer, offset: int | None) -> Pointer:
    """`pointer + offset`, or NULL for a search that found nothing."""
    return NULL if offset is None or offset < 0 else (pointer[0] + offset, pointer[1])


def bytewise(pointer: Pointer, size: int) -> Pointer:
    """`memset(grid[0], 0, sizeof grid)` means the whole array, though it names a row."""
    address, it = pointer
    is_whole = (
        it and it.block.label == "row" and (address, size) == (it.whole.start, it.whole.reach)
    )
    return (address, it.whole) if it and is_whole else pointer


def charge_bytes(runtime: Runtime, steps: int, size: int) -> None:
    """Memory is sparse, so past a point a larger range is no more work."""
    runtime.charge(steps + min(size // _BYTES_IN_A_STEP, 1 << 20))
    if size > PAGE:
        runtime.check_touched()


def find_byte(runtime: Runtime, data: Pointer, byte: int, limit: int | None) -> int | None:
    """The offset of a byte among the first `limit`. All before it must be readable and written."""
    address, it = data
    page = runtime.machine.direct_pages.get(address >> 12)
    if it and page and it.start <= address:
        start, rest = address & 4095, it.read_end - address
        end = min(start + max(rest if limit is None else min(limit, rest), 0), PAGE)
        found = page.find(byte, start, end)
        if found >= 0 and not page[PAGE + start : PAGE + found + 1].strip(_WRITTEN_TAGS):
            runtime.charge(10)
            return found - start
    it = runtime.check(data, 0 if limit == 0 else 1)
    room = it.read_end - address if it else None
    bounds = [each for each in (limit, room) if each is not None]
    offset = libc.memchr(runtime.machine, address, byte, min(bounds, default=None))
    charge_bytes(runtime, 80, offset or 0)
    if offset is None and it and room is not None and (limit is None or limit > room):
        runtime.check(data, room + 1)
        return find_byte(runtime, (address, it.whole), byte, limit)  # it was a forgiving subobject
    return offset


def length_of(runtime: Runtime, text: Pointer, limit: int | None = None) -> int:
    address, it = text
    if it and address in it.pointers and it.holds(address, 1):
        runtime.aliasing.read_as_text(it, address)
    length = find_byte(runtime, text, 0, limit)
    return (limit or 0) if length is None else length


def text_at(runtime: Runtime, text: Pointer, limit: int | None = None) -> bytes:
    return runtime.machine.peek(text[0], length_of(runtime, text, limit))


def text_so_far(runtime: Runtime, text: Pointer, limit: int | None) -> tuple[bytes, Fault | None]:
    """A string up to where reading it would fault, for a function that may stop before that."""
    try:
        return text_at(runtime, text, limit), None
    except Fault as fault:
        it, machine = runtime.check(text, 1), runtime.machine
        end = it.read_end if it else text[0]
        end = machine.first_uninitialised(text[0], end - text[0]) or end
        return machine.peek(text[0], end - text[0]), fault


def write_at(runtime: Runtime, destination: Pointer, data: bytes) -> None:
    if data:
        charge_bytes(runtime, 20, len(data))
        runtime.check_libc_write(destination, len(data))
        runtime.machine.write(destination[0], data)


def check_buffer_size(runtime: Runtime, function: str, buffer: Pointer, size: int) -> None:
    """A function is told how much room it has. Too much is a mistake whatever it then writes."""
    address, it = buffer
    if it is None or not it.holds(address, 0):
        return
    if not it.holds(address, size):
        room = it.read_end - address
        runtime.warn(
            f"{function} is told that it has {size:,} bytes, but there are {room:,}", "room"
        )
    elif runtime.fortified:
        runtime.check_libc_write(buffer, size)


def new_text(runtime: Runtime, data: bytes) -> Pointer:
    """A string on the heap, or NULL."""
    runtime.charge(150)
    size = len(data) + 1
    if own_malloc := runtime.replacement("malloc"):
        copy: Pointer = defined(own_malloc(size), "a pointer")
    else:
        copy = runtime.as_asked(runtime.following(runtime.heap.malloc, size), size)
    write_at(runtime, copy, data + b"\0" if copy[0] else b"")
    return copy


def constant_text(runtime: Runtime, data: bytes) -> Pointer:
    it = runtime.literal(data + b"\0")
    return it.start, it


def load_integer(runtime: Runtime, place: Pointer, ctype: Integer) -> int:
    runtime.charge(40)
    runtime.check(place, ctype.size)
    value = runtime.machine.load(ctype, place[0])
    runtime.machine.require_initialised(place[0], ctype.size)
    return value


def load_pointer(runtime: Runtime, place: Pointer) -> Pointer:
    it = runtime.check(place, runtime.machine.target.pointer_size)
    address = load_integer(runtime, place, runtime.machine.types.size_t)
    return recalled(it.pointers.get(place[0]) if it else None, address)


def store_struct(runtime: Runtime, place: Pointer, members: Sequence[tuple[Integer, int]]) -> None:
    """Fill in a struct that has members of these types, in this order."""
    layout = runtime.machine.types.struct(None, [(None, ctype) for ctype, _ in members])
    for field, (ctype, value) in zip(layout.fields, members, strict=True):
        store_number(runtime, advanced(place, field.offset), ctype, value)


def store_number(runtime: Runtime, place: Pointer, ctype: Integer | Floating, value: Value) -> None:
    machine = runtime.machine
    runtime.charge(20)
    runtime.check(place, ctype.size, "write")
    if isinstance(ctype, Integer):
        machine.store(ctype, place[0], value)
    else:
        machine.write(place[0], floats.encode(ctype, value, machine.target.big_endian))
