"""The parts of <string.h> that need more than one machine operation, in the "C" locale.

Source arguments are `Chars`: an address, or Python bytes standing for a string literal, which
ends in an implicit NUL.
"""

from emu import faults
from emu.blocks import count_bytes
from emu.machine import Machine
from emu.memory import OFFSET_MASK, ONE_BYTE, PAGE

Chars = int | bytes

PRINTABLE = bytes(range(0x20, 0x7F))


def _from_literal(literal: bytes, size: int) -> bytes:
    if not isinstance(literal, bytes | bytearray | memoryview):
        raise TypeError(f"a const char * takes bytes or an address, not {type(literal).__name__}")
    if size <= len(literal):
        return bytes(literal[:size])
    if size == len(literal) + 1:
        return bytes(literal) + b"\0"
    message = f"read of {count_bytes(size)} from a literal of {count_bytes(len(literal))}"
    raise faults.OutOfBounds(message)


def fetch(machine: Machine, source: Chars, size: int) -> bytes:
    """Read bytes in order to decide something by them, so all must be initialised."""
    if not isinstance(source, int):
        return _from_literal(source, size)
    data = machine.read(source, size)
    machine.require_initialised(source, size)
    return data


def memmove(machine: Machine, destination: int, source: Chars, size: int) -> None:
    if isinstance(source, int):
        machine.copy(destination, source, size)
    else:
        machine.write(destination, _from_literal(source, size))


def memchr(machine: Machine, address: int, byte: int, limit: int | None = None) -> int | None:
    """The offset of `byte` among the first `limit` bytes. With no limit it must be found."""
    found = machine.peek(address, PAGE - (address & OFFSET_MASK)).find(byte, 0, limit)
    if found < 0:
        block = machine.block_at(address)
        reach = block.end - address if block else 0
        found = _search(machine, address, byte, reach if limit is None else min(limit, reach))
        if found < 0 and (limit is None or limit > reach):
            machine.require_initialised(address, reach if block and block.live else 0)
            raise machine.diagnose("read", address & machine.target.size_max, reach + 1)
    examined = found + 1 if found >= 0 else limit or 0
    machine.require_initialised(machine.check("read", address, examined), examined)
    return found if found >= 0 else None


def _search(machine: Machine, address: int, byte: int, size: int) -> int:
    offset = 0
    for run in machine.memory.runs(address, size):
        if (index := run.data.find(ONE_BYTE[byte])) >= 0:
            return offset + index
        offset += run.size
    return -1


def strlen(machine: Machine, source: Chars, limit: int | None = None) -> int:
    """`strlen`, or with a limit `strnlen`."""
    if isinstance(source, int):
        length = memchr(machine, source, 0, limit)
        return (limit or 0) if length is None else length
    length = _from_literal(source, len(source) + 1).index(0)
    return length if limit is None else min(length, limit)


def c_string(machine: Machine, source: Chars, limit: int | None = None) -> bytes:
    """The bytes before the first NUL."""
    length = strlen(machine, source, limit)
    return machine.peek(source, length) if isinstance(source, int) else bytes(source[:length])


def first_difference(machine: Machine, left: int, right: int, size: int) -> int | None:
    """The offset at which two ranges first differ. Unchecked, and quick across sparse memory."""
    right_runs = machine.memory.runs(right, size)
    theirs, used, offset = None, 0, 0
    for ours in machine.memory.runs(left, size):
        done = 0
        while done < ours.size:
            if theirs is None or used == theirs.size:
                theirs, used = next(right_runs), 0
            count = min(ours.size - done, theirs.size - used)
            sample = 1 if ours.repeats and theirs.repeats else count
            a, b = ours.cut(done, sample), theirs.cut(used, sample)
            if a != b:
                return offset + next(i for i in range(sample) if a[i] != b[i])
            done, used, offset = done + count, used + count, offset + count
    return None


def memcmp(machine: Machine, left: int, right: int, size: int) -> int:
    left, right = machine.check("read", left, size), machine.check("read", right, size)
    offset = first_difference(machine, left, right, size)
    for address in (left, right):
        machine.require_initialised(address, size if offset is None else offset + 1)
    if offset is None:
        return 0
    return machine.peek(left + offset, 1)[0] - machine.peek(right + offset, 1)[0]
