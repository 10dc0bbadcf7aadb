"""The functions that only read or write a header."""

from bisect import bisect_left

from emu import AssertionFailed
from emu.ctype import wrap
from sds.core import Core
from sds.headers import LENGTH_BITS, SDS_TYPE_5, SDS_TYPE_BITS, SDS_TYPE_MASK


class HeaderFunctions(Core):
    def sdsType(self, s: int) -> int:
        return self._flags(s) & SDS_TYPE_MASK

    def sdsGetAuxBit(self, s: int, bit: int) -> int:
        """One of the five spare bits of the flags byte. Type 5 has none, and gives 0."""
        flags = self._flags(s)
        return 0 if flags & SDS_TYPE_MASK == SDS_TYPE_5 else flags >> (SDS_TYPE_BITS + bit) & 1

    def sdsSetAuxBit(self, s: int, bit: int, value: int) -> None:
        """Set or clear a spare bit. It is lost when the string changes type."""
        flags, mask = self._flags(s), 1 << (SDS_TYPE_BITS + bit)
        if flags & SDS_TYPE_MASK != SDS_TYPE_5:
            self.machine.write(s - 1, bytes([(flags | mask if value else flags & ~mask) & 0xFF]))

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
