"""The functions that put a string inside a block that belongs to something else."""

from emu import AssertionFailed
from sds.core import Core, Initial
from sds.headers import SDS_TYPE_5, SDS_TYPE_MASK


class PlacementFunctions(Core):
    def sdsReqSize(self, len: int, type: int) -> int:
        """The bytes that a string of this length and type needs, with header and terminator."""
        return (len + self._header_for_type[type & SDS_TYPE_MASK].size + 1) & self._size_max

    def sdswrite(self, buf: int, bufsize: int, type: int, init: Initial, initlen: int) -> int:
        """Build a string of `type` in `buf`, with all of `bufsize` as its room. It lives as long
        as the buffer, and must be neither freed nor grown."""
        bufsize, initlen = bufsize & self._size_max, initlen & self._size_max
        if bufsize < (needed := self.sdsReqSize(initlen, type)):
            raise AssertionFailed(f"the string needs {needed} bytes, the buffer has {bufsize}")
        header = self._header_for_type[type & SDS_TYPE_MASK]
        s, alloc = buf + header.size, bufsize - header.size - 1
        if type != SDS_TYPE_5 and self.release.asserts_alloc and alloc > self.sdsTypeMaxSize(type):
            raise AssertionFailed(f"alloc {alloc} is past sdsTypeMaxSize")
        if type == header.code:
            header.initialise(s, initlen, alloc)
        self._fill(s, init, initlen)
        return s

    # Redis's name for it. A call through `self` would fail there, since Redis has no sdswrite.
    sdsnewplacement = sdswrite

    def sdscopytobuffer(self, buf: int, buf_len: int, s: int, hdr_size: int) -> int:
        """Copy header, content and terminator to `buf`, and store the header's size at
        `hdr_size`. Return how many bytes that takes; with a NULL `buf`, do only that."""
        header = self._header(s)
        needed = header.size + self.sdslen(s) + 1
        if buf:
            if buf_len & self._size_max < needed:
                raise AssertionFailed(f"the string needs {needed} bytes, the buffer has {buf_len}")
            self.machine.copy(buf, s - header.size, needed)
            self.machine.store(self.machine.types.uchar, hdr_size, header.size)
        return needed
