"""glibc's usable sizes for a fresh chunk. Its bins, and so its reuse of chunks, are not modelled.

A *chunk* is the request plus one size word, rounded up to the alignment, and at least four words.
From 128 KiB it gets pages of its own from mmap, and then stays mapped however far it shrinks.
"""

from allocator.classes import SizeClass, SizeClasses
from emu.layout import round_up

MMAP_THRESHOLD = 128 * 1024


class Glibc(SizeClasses):
    name = "glibc"

    def _chunk(self, request: int) -> int:
        word = self.target.pointer_size
        return round_up(max(request + word, 4 * word), self.target.malloc_alignment)

    def usable(self, request: int) -> int:
        word, align = self.target.pointer_size, self.target.malloc_alignment
        chunk = self._chunk(request)
        if chunk < MMAP_THRESHOLD:
            return chunk - word
        # Where two header words do not align the block, glibc asks for room to shift it.
        shift_room = 0 if align == 2 * word else align - 1
        return round_up(chunk + word + shift_room, self.target.page_size) - align

    def reallocated(self, usable: int, request: int) -> int:
        word, align = self.target.pointer_size, self.target.malloc_alignment
        chunk = self._chunk(request)
        # Only a mapped block ends on the alignment: the others borrow a word from their neighbour.
        if usable % align == 0:
            return round_up(chunk + align - word, self.target.page_size) - align
        if request > usable:
            return self.usable(request)
        # What a shrink would free is split off only if it can be a chunk itself.
        return usable if usable + word - chunk < self._chunk(0) else chunk - word

    def size_class(self, size: int) -> SizeClass:
        page, align = self.target.page_size, self.target.malloc_alignment
        chunk = size + self.target.pointer_size
        if chunk > page // 2:
            return SizeClass(size, round_up(size + align, page), offset=align)
        return SizeClass(size, page, (page - align) // chunk, chunk, offset=align)
