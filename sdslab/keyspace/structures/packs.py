"""What listpacks and ziplists have in common: elements in one block, behind a header."""

import struct
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property

from emu.access import struct_loader
from sdslab.keyspace.structures.process import Piece, Process
from sdslab.pack_entries import END, UNCOUNTED


class Packs(ABC):
    """Indexes count from 0 and are in range. What changes a pack returns its new address."""

    name: str
    header_size: int

    def __init__(self, process: Process) -> None:
        self._process, self._machine, self._zmalloc = process, process.machine, process.zmalloc
        # A pack's size and its stated count, in one access.
        layout = struct.Struct(f"<I{self.header_size - 6}xH")
        self._header = struct_loader(process.machine, layout)

    @abstractmethod
    def image_of(self, elements: Iterable[bytes]) -> bytes:
        """The bytes of a pack that was built by appending these."""

    @abstractmethod
    def entry_size(self, element: bytes, previous: int) -> int:
        """What an element takes behind an entry of `previous` bytes."""

    @abstractmethod
    def assumed_overhead(self, length: int) -> int:
        """What a quicklist expects an element to take beyond its text."""

    @abstractmethod
    def insert(self, pack: int, index: int | None, element: bytes) -> int:
        """Insert before `index`, or with None at the end."""

    @abstractmethod
    def replace(self, pack: int, index: int, element: bytes) -> int: ...

    @abstractmethod
    def delete(self, pack: int, first: int, count: int) -> int: ...

    @abstractmethod
    def join(self, left: int, right: int) -> tuple[int, bool]:
        """One pack from two, which die, and whether it grew out of the left one."""

    @staticmethod
    @abstractmethod
    def _decode(data: bytes, at: int) -> tuple[bytes, int]:
        """The element at an offset, and the offset of the next."""

    @abstractmethod
    def _before(self, data: bytes, at: int) -> int:
        """The offset of the entry before the one at an offset, or before the end mark."""

    @abstractmethod
    def _matches(self, data: bytes, element: bytes) -> Iterator[tuple[int, int]]:
        """The index and the offset of each entry that holds the element."""

    def _skip(self, data: bytes, at: int, count: int) -> int:
        """The offset that lies so many entries further on."""
        for _ in range(count):
            at = self._decode(data, at)[1]
        return at

    @property
    def empty_size(self) -> int:
        return self.header_size + 1

    def new(self) -> int:
        return self.adopt(self._empty)

    @cached_property
    def _empty(self) -> bytes:
        return self.image_of(())

    def adopt(self, image: bytes) -> int:
        pack = self._zmalloc.malloc(len(image))
        self._machine.write(pack, image)
        return pack

    def size(self, pack: int) -> int:
        size: int = self._header(pack)[0]
        return size

    def _count_after(self, pack: int, added: int) -> int:
        """The header gives up counting at 65,535."""
        count: int = self._header(pack)[1]
        return count if count == UNCOUNTED else min(count + added, UNCOUNTED)

    def count(self, pack: int) -> int:
        count: int = self._header(pack)[1]
        return count if count != UNCOUNTED else sum(1 for _ in self.elements(pack))

    def image(self, pack: int) -> bytes:
        return self._machine.read(pack, self._header(pack)[0])

    def _offset(self, data: bytes, index: int | None) -> int:
        """Where an entry starts, or the end mark for None or one past the last. It walks from the
        nearer end."""
        at = len(data) - 1
        if index is None:
            return at
        count = data[self.header_size - 2] | data[self.header_size - 1] << 8
        # A step back costs about as much as three forward.
        if count == UNCOUNTED or index <= 3 * (count - index):
            return self._skip(data, self.header_size, index)
        for _ in range(count - index):
            at = self._before(data, at)
        return at

    def extend(self, pack: int, elements: Iterable[bytes]) -> int:
        for element in elements:
            pack = self.insert(pack, None, element)
        return pack

    def elements(self, pack: int, first: int = 0) -> Iterator[bytes]:
        data, decode = self.image(pack), self._decode
        at = self._offset(data, first)
        while data[at] != END:
            element, at = decode(data, at)
            yield element

    def pairs(self, pack: int) -> Iterator[tuple[bytes, bytes]]:
        elements = self.elements(pack)
        return zip(elements, elements, strict=True)

    def find(self, pack: int, element: bytes, step: int = 1) -> int | None:
        """The element's index, among every `step`th."""
        for index, _ in self._matches(self.image(pack), element):
            if not index % step:
                return index
        return None

    def put(self, pack: int, pairs: Sequence[bytes]) -> tuple[int, int]:
        """In a pack of fields and values, set these, which also come in turn. Return also how many
        fields are new."""
        added = 0
        for field, value in zip(pairs[::2], pairs[1::2], strict=True):
            if (index := self.find(pack, field, 2)) is None:
                pack, added = self.extend(pack, (field, value)), added + 1
            else:
                pack = self.replace(pack, index + 1, value)
        return pack, added

    def remove(self, pack: int, element: bytes, most: int, from_tail: bool) -> tuple[int, int]:
        """Delete up to `most` equal elements. Return also how many there were."""
        found = [index for index, _ in self._matches(self.image(pack), element)]
        # The order matters to a ziplist's cascades.
        order = found[::-1] if from_tail else [index - gone for gone, index in enumerate(found)]
        for index in order[:most]:
            pack = self.delete(pack, index, 1)
        return pack, min(len(found), most)

    def piece(self, depth: int, pack: int) -> Piece:
        size = self.size(pack)
        return self._process.piece(
            depth,
            self.name,
            pack,
            self._process.counted_length(size),
            lambda: {"bytes": size, "elements": self.count(pack)},
        )
