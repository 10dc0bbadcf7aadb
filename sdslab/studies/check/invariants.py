"""What must hold of any string, in any library. Nothing here knows a layout or a bug."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from emu import Machine, State, libc
from emu.blocks import count_bytes
from sds import Anatomy, StringLibrary
from sds.anatomy import CLAMP
from sdslab.studies.check.probes import Fill, Piece


class Violation(NamedTuple):
    """`culprit` is the field at fault, or the offset from `s` of the byte at fault."""

    invariant: str
    expected: str
    actual: str
    culprit: str | int | None = None


def promised_length(pieces: Sequence[Piece]) -> int:
    return sum([len(piece) if isinstance(piece, bytes) else piece[1] for piece in pieces])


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


def check_content(
    machine: Machine, s: int, pieces: Sequence[Piece], sources: Mapping[Fill, int]
) -> Violation | None:
    """`sources` says where an intact copy of each kind of content lies."""
    offset = 0
    for piece in pieces:
        if isinstance(piece, bytes):
            machine.write(sources[Fill.UNWRITTEN], piece)
            source, size = sources[Fill.UNWRITTEN], len(piece)
        else:
            source, size = sources[piece[0]], piece[1]
        if size and (isinstance(piece, bytes) or piece[0] is not Fill.UNWRITTEN):
            unwritten = machine.first_uninitialised(s + offset, size)
            if unwritten is not None:
                at = unwritten - s
                actual = f"s[{at}] was never written"
                return Violation("uninitialised content", "every byte written", actual, at)
            wrong = libc.first_difference(machine, s + offset, source, size)
            if wrong is not None:
                at, want = offset + wrong, f"{machine.memory.get(source + wrong, 1)[0]:#04x}"
                actual = f"s[{at}] is {_shown(machine, s + at)}"
                return Violation("wrong content", f"s[{at}] is {want}", actual, at)
        offset += size
    if (last := _shown(machine, s + offset)) != "0x00":
        actual = f"s[{offset}] is {last}"
        return Violation("terminator missing", f"s[{offset}] is 0x00", actual, offset)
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
        expected = f"the block's {anatomy.total:,}"
        yield Violation("sdsAllocSize differs", expected, f"sdsAllocSize {size:,}")
