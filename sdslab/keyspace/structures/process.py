"""What all structures of one server share: its heap, structs, hash seed and accounting."""

from collections.abc import Callable, Mapping
from functools import lru_cache
from random import Random
from zlib import crc32

from attrs import define

from emu.access import loader, storer
from sds import SDS_TYPE_5, SDS_TYPE_8, Library
from sds.headers import SDS_TYPE_BITS, SDS_TYPE_MASK, bind_headers
from sdslab.keyspace.chance import Chance
from sdslab.keyspace.releases import Counting, ServerRules
from sdslab.keyspace.structs import ServerStructs

Details = Callable[[], Mapping[str, int | str]]

_SCRATCH = 32
_WORD = (1 << 64) - 1
_MIXERS = (0xBF58476D1CE4E5B9, 0x94D049BB133111EB)
_RECENT_KEYS = 64
# Strings shorter than this have their headers remembered, by length.
_REMEMBERED_BELOW = 4096


@define
class Piece:
    """One block of a key, `depth` pointers in. It adds `size` to used_memory and `counted` to
    MEMORY USAGE. With no size, it is counted or expected but has no block of its own."""

    depth: int
    name: str
    address: int
    size: int
    counted: int
    details: Details | None = None
    role: str = "value"
    # The SDS string that is all of the block, if there is one.
    string: int = 0
    chance: Chance | None = None
    # MEMORY USAGE samples members. Each runs from a piece with this mark to the next.
    opens_member: bool = False
    # How many of the value's members that one stands for.
    weight: int = 1


def _seeded_hash(seed: int) -> Callable[[bytes], int]:
    """Redis seeds its hash at random, so only how evenly it scatters can be reproduced."""
    first, second = _MIXERS

    # One command looks its key up several times, and the next often has the same key.
    @lru_cache(maxsize=_RECENT_KEYS)
    def hash_of(key: bytes) -> int:
        mixed = crc32(key, seed) * first & _WORD
        return ((mixed ^ mixed >> 32) * second & _WORD) >> 24

    return hash_of


class Process:
    def __init__(self, lib: Library, rules: ServerRules, seed: int) -> None:
        machine = self.machine = lib.machine
        self.lib, self.zmalloc, self.rules = lib, lib.zmalloc, rules
        self.structs = ServerStructs(machine.types, rules)
        self.pointer_size = machine.target.pointer_size
        self.load = loader(machine, machine.types.void_pointer)
        self.store = storer(machine, machine.types.void_pointer)
        self.random = Random(seed)
        # By a table's address: the array that it was leaving when a load ended.
        self.old_arrays: dict[int, Piece] = {}
        self.hash = _seeded_hash(self.random.getrandbits(32))
        self.headers = bind_headers(machine, lib.structs)
        self.flags = loader(machine, machine.types.uchar, offset=-1)
        self.scratch = machine.map(_SCRATCH, "scratch")
        self._pages, self._has_flags = machine.direct_pages, lib.release.typed_headers
        self._size_of = lib.zmalloc.size if lib.zmalloc.size_word else lib.zmalloc.usable_size
        self._new_headers: dict[int, bytes] = {}

    def new_string(self, text: bytes) -> int:
        """sdsnewlen. The header that it writes depends on the length alone, so the first string of
        each length shows it for the others."""
        if header := self._new_headers.get(len(text)):
            image = header + text + b"\0"
            block = self.zmalloc.malloc(len(image))
            self.machine.write(block, image)
            return block + len(header)
        s = self.lib.sdsnewlen(text, len(text))
        if len(text) < _REMEMBERED_BELOW:
            self._remember_header(s, len(text))
        return s

    def _remember_header(self, s: int, length: int) -> None:
        """Not one with padding, which stays unwritten, nor one that grew after the request."""
        header = self.headers[self.flags(s) & SDS_TYPE_MASK]
        block = self.lib.heap.block_at(s)
        if header.encode and block and block.requested == header.size + length + 1:
            self._new_headers[length] = self.machine.read(block.start, header.size)

    def text(self, s: int) -> bytes:
        # Every comparison of keys comes here. A glance at a short string's header gives its length,
        # and then one checked access covers header and text, instead of three.
        page, start = self._pages.get(s >> 12), s & 4095
        if page is not None and start >= 3 and self._has_flags:
            flags = page[start - 1]
            if flags & SDS_TYPE_MASK == SDS_TYPE_5:
                return self.machine.read(s - 1, 1 + (flags >> SDS_TYPE_BITS))[1:]
            if flags == SDS_TYPE_8:
                return self.machine.read(s - 3, 3 + page[start - 3])[3:]
        return self.machine.read(s, self.headers[self.flags(s) & SDS_TYPE_MASK].get_len(s))

    def header_size(self, s: int) -> int:
        return self.headers[self.flags(s) & SDS_TYPE_MASK].size

    def string_image(self, text: bytes, code: int | None = None, alloc: int | None = None) -> bytes:
        """A string's bytes, for a place inside another block. By default it has the smallest
        header and no room."""
        header = self.headers[self.lib.sdsReqType(len(text)) if code is None else code]
        alloc = len(text) if alloc is None else min(alloc, (1 << header.count_bits) - 1)
        if header.encode:
            return header.encode(len(text), alloc) + text + b"\0"
        self.machine.fill(self.scratch, header.size, 0)
        header.initialise(self.scratch + header.size, len(text), alloc)
        return self.machine.read(self.scratch, header.size) + text + b"\0"

    def embedded_size(self, length: int) -> int:
        """The bytes that a value needs inside another block, where its header is always type 8."""
        return self.headers[SDS_TYPE_8].size + length + 1

    def piece(
        self,
        depth: int,
        name: str,
        address: int,
        counted: int | None = None,
        details: Details | None = None,
    ) -> Piece:
        """With no `counted`, MEMORY USAGE counts the block. Where there is no such command, nothing
        is counted."""
        size = self._size_of(address)
        if not self.rules.memory_usage:
            counted = 0
        return Piece(depth, name, address, size, size if counted is None else counted, details)

    def string_piece(self, depth: int, name: str, s: int) -> Piece:
        block = s - self.headers[self.flags(s) & SDS_TYPE_MASK].size
        size = self._size_of(block)
        counted = self.lib.sdsAllocSize(s) if self.rules.counts_alloc_size else size
        return Piece(depth, name, block, size, counted * self.rules.memory_usage, None, "value", s)

    def requested(self, piece: Piece) -> int:
        block = self.lib.heap.block_at(piece.address) if piece.size else None
        return block.requested if block else 0

    def counted_length(self, length: int) -> int | None:
        """What MEMORY USAGE counts for packed data of this length; None for its block."""
        return None if self.rules.counting is Counting.BLOCKS else length

    def counted_struct(self, size: int) -> int | None:
        """The same for the structs of quicklists and skiplists."""
        return None if self.rules.counting is Counting.REQUESTS else size
