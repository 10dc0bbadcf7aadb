"""The functions that only read or write a header."""

from bisect import bisect_left

from allocator import Heap
from emu import AssertionFailed, Struct
from emu.access import loader
from emu.ctype import wrap
from sds.headers import (
    LENGTH_BITS,
    SDS_TYPE_5,
    SDS_TYPE_32,
    SDS_TYPE_64,
    SDS_TYPE_BITS,
    SDS_TYPE_MASK,
    Header,
    bind_headers,
    declare_headers,
    header_style,
)
from sds.releases import DEFAULT_RELEASE, Release, get_release
from sds.zmalloc import Zmalloc


class HeaderFunctions:
    def __init__(
        self, heap: Heap, release: str | Release = DEFAULT_RELEASE, headers: str = "packed"
    ) -> None:
        self.heap = heap
        self.machine = machine = heap.machine
        self.release = rules = get_release(release)
        self.name = rules.name
        self.headers = header_style(headers)
        self.zmalloc = Zmalloc(heap, rules)
        self.structs: tuple[Struct, ...] = declare_headers(machine.types, rules, self.headers)
        self._size_max = machine.target.size_max
        self._index_type = machine.types.ssize_t if rules.wide_indexes else machine.types.int
        self._header_for_type = bind_headers(machine, self.structs)
        self._header_for_flags = self._header_for_type * 32
        self._flags = loader(machine, machine.types.uchar, offset=-1)
        if not rules.typed_headers:
            self._flags = lambda s: SDS_TYPE_32

        has_type_64 = machine.target.long_size == 8 or not rules.type_64_needs_long
        self._last_type = SDS_TYPE_64 if has_type_64 else SDS_TYPE_32
        self._longest = [(1 << bits) - 1 for bits in LENGTH_BITS[: self._last_type]]
        if rules.thresholds_fit_block:
            for code in range(SDS_TYPE_5 + 1, self._last_type):
                self._longest[code] -= self._header_for_type[code].size

    def _header(self, s: int) -> Header:
        return self._header_for_flags[self._flags(s)]

    def sdsReqType(self, string_size: int) -> int:
        """The smallest type for a string of this size."""
        return bisect_left(self._longest, string_size & self._size_max)

    def sdsHdrSize(self, type: int) -> int:
        """The size of a header, from its type or its whole flags byte."""
        return self._header_for_type[type & SDS_TYPE_MASK].size

    def sdsTypeMaxSize(self, type: int) -> int:
        """The largest alloc that a type is believed to hold. The last type gets (size_t)-1."""
        if 0 <= type < self._last_type:
            return ((1 << LENGTH_BITS[type]) - 1) & self._size_max
        return self._size_max

    def sdslen(self, s: int) -> int:
        flags = self._flags(s)
        if flags & SDS_TYPE_MASK == SDS_TYPE_5:
            return flags >> SDS_TYPE_BITS
        return self._header_for_flags[flags].get_len(s) & self._size_max

    def sdsavail(self, s: int) -> int:
        """How many bytes can be appended with no new allocation."""
        return self._header(s).avail(s) & self._size_max

    def sdsalloc(self, s: int) -> int:
        """The capacity, without header or terminator."""
        return self._header(s).get_alloc(s) & self._size_max

    def sdssetlen(self, s: int, newlen: int) -> None:
        """Store a length, truncated to its field. Neither checks it nor terminates the string."""
        self._header(s).set_len(s, newlen & self._size_max)

    def sdsinclen(self, s: int, inc: int) -> None:
        header = self._header(s)
        header.set_len(s, header.get_len(s) + (inc & self._size_max))

    def sdssetalloc(self, s: int, newlen: int) -> None:
        self._header(s).set_alloc(s, newlen & self._size_max)

    def sdsAllocPtr(self, s: int) -> int:
        """The start of the block, which is what free() needs."""
        return s - self._header(s).size

    def sdsAllocSize(self, s: int) -> int:
        """What SDS believes that its block's size is."""
        header = self._header(s)
        if self.release.alloc_size_is_block and header.code == SDS_TYPE_5:
            return self.heap.usable_size(s - header.size)
        return (header.size + header.get_alloc(s) + 1) & self._size_max

    def sdsIncrLen(self, s: int, incr: int) -> None:
        """Count bytes that the caller wrote past the end, or drop some, and terminate."""
        incr, header = self._index_type.wrap(incr), self._header(s)
        length, bits = header.get_len(s), header.count_bits
        if incr < 0:
            fits = length >= wrap(-incr, max(bits, 32), signed=False)
        elif header.code == SDS_TYPE_5:
            fits = 0 < incr < 32 - length
        else:
            fits = header.avail(s) >= (incr if bits < 32 else wrap(incr, bits, signed=False))
        if bits and not fits:
            state = f"len is {length} and alloc is {header.get_alloc(s)}"
            raise AssertionFailed(f"sdsIncrLen by {incr}, but {state}", address=s)
        header.set_len(s, length + incr)
        self.machine.write(s + header.get_len(s), b"\0")
