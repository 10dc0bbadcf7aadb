"""List objects: one listpack while they are small, a quicklist after that, and back again."""

from collections.abc import Sequence
from itertools import islice

from emu.access import StructView
from sdslab.keyspace.errors import NotModelled
from sdslab.keyspace.listpack import Listpacks
from sdslab.keyspace.nodes import NodeStore
from sdslab.keyspace.objects import Encoding
from sdslab.keyspace.quicklist import Quicklist, exceeds, node_limit
from sdslab.keyspace.settings import DEPTH, FILL, Settings

_PLAIN_NODES_FROM = 1 << 30


class PackedList:
    """The listpack in an object's `ptr`, with the methods of Quicklist."""

    def __init__(self, packs: Listpacks, owner: StructView) -> None:
        self._packs, self._owner = packs, owner

    def __len__(self) -> int:
        return self._packs.count(self._owner.ptr)

    def push(self, element: bytes, at_tail: bool) -> None:
        self._owner.ptr = self._packs.insert(self._owner.ptr, None if at_tail else 0, element)

    def pop(self, at_tail: bool) -> bytes:
        index = len(self) - 1 if at_tail else 0
        (element,) = self.read(index, 1)
        self.delete(index, 1)
        return element

    def read(self, first: int, count: int, backwards: bool = False) -> list[bytes]:
        start = first + 1 - count if backwards else first
        found = list(islice(self._packs.elements(self._owner.ptr, start), count))
        return found[::-1] if backwards else found

    def replace(self, index: int, element: bytes) -> None:
        self._owner.ptr = self._packs.replace(self._owner.ptr, index, element)

    def delete(self, first: int, count: int) -> None:
        self._owner.ptr = self._packs.delete(self._owner.ptr, first, count)

    def remove(self, element: bytes, most: int, from_tail: bool) -> int:
        self._owner.ptr, removed = self._packs.remove(self._owner.ptr, element, most, from_tail)
        return removed

    def insert(self, pivot: bytes, element: bytes, after: bool) -> bool:
        elements = self.read(0, len(self))
        if pivot in elements:
            index = elements.index(pivot) + after
            self._owner.ptr = self._packs.insert(self._owner.ptr, index, element)
        return pivot in elements


def require_packable(elements: Sequence[bytes]) -> None:
    if any(len(element) >= _PLAIN_NODES_FROM for element in elements):
        raise NotModelled("a list element of 1 GiB or more, which takes a plain node,")


class Lists:
    def __init__(self, store: NodeStore, settings: Settings) -> None:
        self.store, self._packs, self._settings = store, store.packs, settings

    def of(self, it: StructView) -> PackedList | Quicklist:
        if it.encoding == Encoding.LISTPACK:
            return PackedList(self._packs, it)
        return Quicklist(self.store, it.ptr)

    def expecting(self, it: StructView, elements: Sequence[bytes]) -> PackedList | Quicklist:
        """The list, converted first if these would not fit. Redis counts only their text."""
        if it.encoding == Encoding.LISTPACK:
            pack, fill = it.ptr, self._settings[FILL]
            size, count = self._packs.size(pack), self._packs.count(pack)
            if exceeds(fill, size + sum(map(len, elements)), count + len(elements)):
                quicklist = Quicklist.create(self.store, fill, self._settings[DEPTH])
                if count:
                    quicklist.adopt(pack)
                else:
                    self.store.heap.free(pack)
                it.ptr, it.encoding = quicklist.header.address, Encoding.QUICKLIST
        return self.of(it)

    def shrunk(self, it: StructView) -> None:
        """Convert back a single node, but only at half the limit, so as not to flip to and fro."""
        quicklist = self.of(it)
        if not isinstance(quicklist, Quicklist) or quicklist.header.len != 1:
            return
        (node,) = quicklist.nodes()
        limits = zip((node.sz, node.count), node_limit(self._settings[FILL]), strict=True)
        if all(limit is None or actual <= limit // 2 for actual, limit in limits):
            it.ptr, it.encoding, node.entry = node.entry, Encoding.LISTPACK, 0
            quicklist.free()

    def free(self, it: StructView) -> None:
        if it.encoding == Encoding.LISTPACK:
            self.store.heap.free(it.ptr)
        else:
            Quicklist(self.store, it.ptr).free()
