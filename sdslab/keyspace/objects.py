"""`robj`, and the three encodings of a string object."""

from enum import IntEnum

from emu import State
from emu.access import StructView, view_class
from sds import SDS_TYPE_8, Library
from sdslab.keyspace.numbers import LONGEST_INTEGER, parse_integer
from sdslab.keyspace.rules import BIG_ARGUMENT, ServerRules
from sdslab.keyspace.structs import ServerStructs

EMBSTR_LIMIT = 44
SHARED_INTEGERS = 10_000


class Kind(IntEnum):
    STRING = 0
    LIST = 1


class Encoding(IntEnum):
    RAW = 0
    INT = 1
    EMBSTR = 8
    QUICKLIST = 9
    LISTPACK = 11


class Objects:
    def __init__(self, lib: Library, structs: ServerStructs, rules: ServerRules) -> None:
        self._lib, self._machine, self._rules = lib, lib.machine, rules
        self._size, self._long = structs.robj.size, lib.machine.types.long
        self.at = view_class(lib.machine, structs.robj)
        self._header_at = view_class(lib.machine, lib.structs[SDS_TYPE_8])
        # The server makes these at start-up, so they are no part of a data set's heap.
        self._shared = lib.machine.map(SHARED_INTEGERS * self._size, "shared integers")

    def _initialise(self, address: int, kind: Kind, encoding: Encoding, ptr: int) -> StructView:
        self._machine.fill(address, self._size, 0)
        it = self.at(address)
        it.type, it.encoding, it.refcount, it.ptr = kind, encoding, 1, ptr
        return it

    def new(self, kind: Kind, encoding: Encoding, ptr: int) -> StructView:
        return self._initialise(self._lib.zmalloc.malloc(self._size), kind, encoding, ptr)

    def raw(self, s: int) -> StructView:
        return self.new(Kind.STRING, Encoding.RAW, s)

    def embedded(self, text: bytes) -> StructView:
        """The object and an sdshdr8 string in one block. Its alloc is its length."""
        header_size = self._lib.sdsHdrSize(SDS_TYPE_8)
        block = self._lib.zmalloc.malloc(self._size + header_size + len(text) + 1)
        header, s = self._header_at(block + self._size), block + self._size + header_size
        header.len, header.alloc, header.flags = len(text), len(text), SDS_TYPE_8
        self._machine.write(s, text + b"\0")
        return self._initialise(block, Kind.STRING, Encoding.EMBSTR, s)

    def fits_long(self, number: int) -> bool:
        return self._long.min <= number <= self._long.max

    def integer(self, number: int) -> StructView:
        if 0 <= number < SHARED_INTEGERS:
            address = self._shared + number * self._size
            if self._machine.state(address) is not State.WRITTEN:
                shared = self._initialise(address, Kind.STRING, Encoding.INT, number)
                shared.refcount = self._machine.types.int.max
            return self.at(address)
        if self.fits_long(number):
            return self.new(Kind.STRING, Encoding.INT, number)
        if self._rules.embeds_wide_counters:
            return self.embedded(b"%d" % number)
        return self.raw(self._lib.sdsfromlonglong(number))

    def from_argument(self, text: bytes) -> StructView:
        """The object that SET stores for an argument of a RESP client."""
        lib, number = self._lib, parse_integer(text)
        if number is not None and self.fits_long(number):
            return self.integer(number)
        if len(text) <= EMBSTR_LIMIT:
            return self.embedded(text)
        if len(text) < BIG_ARGUMENT:
            s = lib.sdsnewlen(text, len(text))
        else:
            # A big argument is the query buffer itself, which was sized for its CRLF too.
            s = lib.sdsMakeRoomForNonGreedy(lib.sdsempty(), len(text) + 2)
            s = lib.sdscatlen(s, text, len(text))
        if len(text) >= self._rules.trims_from and lib.sdsavail(s) > len(text) // 10:
            s = lib.sdsRemoveFreeSpace(s, 0)
        return self.raw(s)

    def is_shared(self, it: StructView) -> bool:
        return it.refcount != 1

    def length(self, it: StructView) -> int:
        return len(self.text(it)) if it.encoding == Encoding.INT else self._lib.sdslen(it.ptr)

    def text(self, it: StructView) -> bytes:
        if it.encoding == Encoding.INT:
            return b"%d" % self._long.wrap(it.ptr)
        return self._machine.read(it.ptr, self._lib.sdslen(it.ptr))

    def number(self, it: StructView) -> int | None:
        return parse_integer(self.text(it)) if self.length(it) <= LONGEST_INTEGER else None

    def free(self, it: StructView) -> None:
        """Free the object and a raw string. A list's own blocks are the caller's to free."""
        if it.encoding == Encoding.RAW:
            self._lib.sdsfree(it.ptr)
        if not self.is_shared(it):
            self._lib.heap.free(it.address)
