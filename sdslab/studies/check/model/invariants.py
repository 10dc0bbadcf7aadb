"""What must hold of any string, in any library. Nothing here knows a layout or a bug."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from allocator import Heap
from emu import Machine, State
from emu.blocks import count_bytes
from sds import Anatomy, StringLibrary
from sds.anatomy import CLAMP
from sdslab.studies.check.model.content import Content, Run, size_of
from sdslab.studies.check.model.promises import TERMINATOR, Model, Promise

_READ_WHOLE_UP_TO = 4096
# These break no string, but cost time or memory that the function's comment promises to save.
WASTEFUL = ("needless reallocation", "block too large", "growth not greedy")
WRONG_ALLOCATOR = "freed by the wrong allocator"
WRONG_SIZE = "freed with the wrong size"
TRY_ABORTS = "aborts instead of returning NULL"
OF_THE_ALLOCATOR = (WRONG_ALLOCATOR, WRONG_SIZE, TRY_ABORTS)


class Violation(NamedTuple):
    """`culprit` is the field at fault, or the offset of the byte at fault, in the string that a
    reproducer calls `subject`. `proof` is a condition in C that should have held."""

    invariant: str
    expected: str
    actual: str
    culprit: str | int | None = None
    proof: str | None = None
    subject: str = "s"


def _field_bits(anatomy: Anatomy, name: str) -> tuple[int, ...]:
    layout = anatomy.layout
    field = layout and (layout.find(name) or layout.find("len"))
    return (8 * field.size,) if field else (8, 16, 32)


def _truncated_from(
    anatomy: Anatomy, name: str, stored: int, *meant: int
) -> tuple[int, int] | None:
    """The value that lost its high bits to become `stored`, and how many bits it kept."""
    for bits in _field_bits(anatomy, name):
        for value in meant:
            if value > stored and value % (1 << bits) == stored:
                return value, bits
    return None


def check_header(anatomy: Anatomy, length: int, room: int) -> Violation | None:
    """The first broken promise of a header that should say `length`, with capacity for `room`."""
    alloc, block, overhead = anatomy.alloc, anatomy.block, anatomy.header + 1
    if anatomy.len != length:
        if cut := _truncated_from(anatomy, "len", anatomy.len, length):
            actual = f"len {anatomy.len:,} ({length:,} truncated to {cut[1]} bits)"
            return Violation("field truncated", f"len {length:,}", actual, "len")
        return Violation("wrong length", f"len {length:,}", f"len {anatomy.len:,}", "len")
    if overhead + alloc > block.size:
        expected = f"alloc <= {block.size - overhead:,}"
        actual = f"alloc {alloc:,} in a block of {block.size:,}"
        return Violation("alloc exceeds block", expected, actual, "alloc")
    if overhead + alloc == block.size and alloc >= max(length, room):
        return None
    cut = None
    if anatomy.header > 1 and alloc != block.requested - overhead and not anatomy.alloc_is_full:
        meant = (room, block.requested - overhead, block.size - overhead)
        cut = _truncated_from(anatomy, "alloc", alloc, *meant)
    actual = f"alloc {alloc:,}" + (f" ({cut[0]:,} truncated to {cut[1]} bits)" if cut else "")
    if length > alloc:
        return Violation("len > alloc", f"alloc >= len, which is {length:,}", actual, "alloc")
    if cut:
        return Violation("field truncated", f"alloc {cut[0]:,}", actual, "alloc")
    if room > alloc:
        return Violation("room missing", f"alloc >= {room:,}", actual, "alloc")
    return None


def _shown(machine: Machine, address: int) -> str:
    written = machine.state(address) is State.WRITTEN
    return f"{machine.peek(address, 1)[0]:#04x}" if written else "uninitialised"


def _first_difference(machine: Machine, address: int, run: Run) -> int | None:
    if isinstance(run, bytes):
        pairs = enumerate(zip(run, machine.peek(address, len(run)), strict=True))
        return next((offset for offset, (want, have) in pairs if want != have), None)
    offset, byte = 0, bytes([run[0] or 0])
    for found in machine.memory.runs(address, run[1]):
        if found.data != byte * len(found.data):
            return offset + len(found.data) - len(found.data.lstrip(byte))
        offset += found.size
    return None


def check_content(
    machine: Machine, address: int, content: Content, name: str = "s", *, terminated: bool = True
) -> Violation | None:
    """The first byte at `address` that is not as in `content`, or else a missing terminator."""
    whole = content + TERMINATOR if terminated else content
    if (
        whole.size <= _READ_WHOLE_UP_TO
        and machine.peek(address, whole.size) == bytes(whole)
        and machine.first_uninitialised(address, whole.size) is None
    ):
        return None
    for offset, run in whole.placed():
        if not isinstance(run, bytes) and run[0] is None:
            continue
        unwritten = machine.first_uninitialised(address + offset, size_of(run))
        wrong = _first_difference(machine, address + offset, run)
        places = [] if unwritten is None else [unwritten - address]
        if places := places + ([] if wrong is None else [offset + wrong]):
            return _wrong_byte(machine, address, min(places), whole, name, terminated)
    return None


def _wrong_byte(
    machine: Machine, address: int, at: int, whole: Content, name: str, terminated: bool
) -> Violation:
    byte, shown = f"{name}[{at}]", _shown(machine, address + at)
    want = f"{bytes(whole.cut(at, at + 1))[0]:#04x}"
    invariant, expected, actual = "wrong content", f"{byte} to be {want}", f"{byte} is {shown}"
    if terminated and at == whole.size - 1:
        invariant = "terminator missing"
    elif shown == "uninitialised":
        invariant, expected = "uninitialised content", "every byte to be written"
        actual = f"{byte} was never written"
    return Violation(invariant, expected, actual, at, f"(unsigned char){byte} == {want}", name)


def check_string(
    lib: StringLibrary, s: int, anatomy: Anatomy, contents: Sequence[Content], room: int, name: str
) -> tuple[Violation | None, Content]:
    """Hold a string to the best of its alternatives, and return that one too."""
    first = None
    for content in [each for each in contents if each.size == anatomy.len] or contents[:1]:
        violation = check_header(anatomy, content.size, room)
        violation = violation or check_content(lib.machine, s, content, name)
        if not violation and (avail := lib.sdsavail(s)) != anatomy.spare:
            proof = f"sdsavail({name}) == {anatomy.spare}"
            violation = Violation("wrong result", proof, f"an sdsavail of {avail:,}", proof=proof)
        if not violation:
            return None, content
        first = first or (violation._replace(subject=name), content)
    assert first
    return first


def check_thrift(
    heap: Heap, promise: Promise, before: Model, after: Model, has_moved: bool
) -> Violation | None:
    """Whether a sound result asked the allocator for what the function says that it will."""
    actual, overhead = f"alloc {after.alloc:,} in a block of {after.block:,}", after.header + 1
    if promise.stays and (has_moved or after.requested != before.requested):
        expected = f"the same block, whose alloc of {before.alloc:,} was enough"
        return Violation("needless reallocation", expected, actual, "alloc")
    if promise.at_most is not None and after.requested > overhead + promise.at_most:
        enough = heap.nallocx(max(overhead, before.header + 1) + promise.at_most)
        if after.block > enough:
            return Violation("block too large", f"a block of {enough:,}", actual, "alloc")
    if promise.greedy and after.requested <= overhead + promise.room:
        expected = f"a request for more than the {promise.room:,} needed"
        return Violation("growth not greedy", expected, actual, "alloc")
    return None


def notes(lib: StringLibrary, s: int, anatomy: Anatomy) -> Iterator[Violation]:
    """What is safe but wasteful or misreported."""
    if anatomy.stranded and anatomy.stranded_by == CLAMP:
        actual = (
            f"alloc {anatomy.alloc:,} in a {anatomy.total:,}-byte block,"
            f" stranding {count_bytes(anatomy.stranded)}"
        )
        expected = f"alloc {anatomy.alloc + anatomy.stranded:,}"
        yield Violation("stranded by the clamp", expected, actual, "alloc")
    if lib.has("sdsAllocSize") and (size := lib.sdsAllocSize(s)) != anatomy.total:
        expected = f"the size of the block, which is {anatomy.total:,}"
        yield Violation("sdsAllocSize differs", expected, f"sdsAllocSize {size:,}")
