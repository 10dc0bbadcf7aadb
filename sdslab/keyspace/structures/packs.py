"""What listpacks and ziplists have in common: elements in one block, behind a header."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator

from sdslab.keyspace.structures.process import Piece, Process

END = 0xFF
UNCOUNTED = 0xFFFF


class Packs(ABC):
    """Indexes count from 0 and are in range. What changes a pack returns its new address."""

    name: str
    header_size: int

    def __init__(self, process: Process) -> None:
        self._process, self._machine, self._zmalloc = process, process.machine, process.zmalloc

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

    @abstractmethod
    def _decode(self, data: bytes, at: int) -> tuple[bytes, int]:
        """The element at an offset, and the offset of the next."""

    @abstractmethod
    def _before(self, data: bytes, at: int) -> int:
        """The offset of the entry before the one at an offset, or before the end mark."""

    @abstractmethod
    def _telltale(self, element: bytes) -> bytes:
        """Bytes that are in every pack that holds the element."""

    @property
    def empty_size(self) -> int:
        return self.header_size + 1

    def new(self) -> int:
        return self.adopt(self.image_of(()))

    def adopt(self, image: bytes) -> int:
        pack = self._zmalloc.malloc(len(image))
        self._machine.write(pack, image)
        return pack

    def size(self, pack: int) -> int:
        return int.from_bytes(self._machine.read(pack, 4), "little")

    def _stated_count(self, pack: int) -> int:
        return int.from_bytes(self._machine.read(pack + self.header_size - 2, 2), "little")

    def _count_after(self, pack: int, added: int) -> int:
        """The header gives up counting at 65,535."""
        count = self._stated_count(pack)
        return count if count == UNCOUNTED else min(count + added, UNCOUNTED)

    def count(self, pack: int) -> int:
        count = self._stated_count(pack)
        return count if count != UNCOUNTED else sum(1 for _ in self.elements(pack))

    def image(self, pack: int) -> bytes:
        return self._machine.read(pack, self.size(pack))

    def _offset(self, pack: int, index: int | None) -> int:
        """Where an entry starts, or the end mark for None or one past the last. It walks from the
        nearer end."""
        if index == 0:
            return self.header_size
        count = self._stated_count(pack)
        if index is None or index == count != UNCOUNTED:
            return self.size(pack) - 1
        data, at = self.image(pack), self.header_size
        if count == UNCOUNTED or index <= count // 2:
            for _ in range(index):
                at = self._decode(data, at)[1]
            return at
        at = len(data) - 1
        for _ in range(count - index):
            at = self._before(data, at)
        return at

    def elements(self, pack: int, first: int = 0) -> Iterator[bytes]:
        data, at, decode = self.image(pack), self._offset(pack, first), self._decode
        while data[at] != END:
            element, at = decode(data, at)
            yield element

    def pairs(self, pack: int) -> Iterator[tuple[bytes, bytes]]:
        elements = self.elements(pack)
        return zip(elements, elements, strict=True)

    def find(self, pack: int, element: bytes, step: int = 1) -> int | None:
        """The element's index, among every `step`th."""
        if self._telltale(element) in self.image(pack):
            for index, each in enumerate(self.elements(pack)):
                if each == element and index % step == 0:
                    return index
        return None

    def remove(self, pack: int, element: bytes, most: int, from_tail: bool) -> tuple[int, int]:
        """Delete up to `most` equal elements. Return also how many there were."""
        found = [index for index, each in enumerate(self.elements(pack)) if each == element]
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
