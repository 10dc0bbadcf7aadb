"""List values: one listpack while they are small, a quicklist after that, and back again."""

from collections.abc import Sequence
from itertools import islice

from sdslab.keyspace.errors import NotModelled
from sdslab.keyspace.settings import DEPTH, FILL, Settings
from sdslab.keyspace.structures.nodes import PLAIN, NodeStore
from sdslab.keyspace.structures.process import Process
from sdslab.keyspace.structures.quicklist import Quicklist, exceeds, node_limit
from sdslab.keyspace.values.base import PackedValue, Value, ValueType
from sdslab.keyspace.values.objects import Draft, Encoding, Kind, Robj

_NEVER_PACKED_FROM = 1 << 30


class PackedList(PackedValue):
    """The methods of Quicklist, on one listpack."""

    def push(self, element: bytes, at_tail: bool) -> None:
        self._owner.ptr = self._packs.insert(self._owner.ptr, None if at_tail else 0, element)

    def pop(self, at_tail: bool) -> bytes:
        index = len(self) - 1 if at_tail else 0
        (element,) = self.read(index, 1)
        self.cut(index, 1)
        return element

    def read(self, first: int, count: int, backwards: bool = False) -> list[bytes]:
        start = first + 1 - count if backwards else first
        found = list(islice(self._packs.elements(self._owner.ptr, start), count))
        return found[::-1] if backwards else found

    def replace(self, index: int, element: bytes) -> None:
        self._owner.ptr = self._packs.replace(self._owner.ptr, index, element)

    def cut(self, first: int, count: int) -> None:
        self._owner.ptr = self._packs.delete(self._owner.ptr, first, count)

    def remove(self, element: bytes, most: int, from_tail: bool) -> int:
        self._owner.ptr, removed = self._packs.remove(self._owner.ptr, element, most, from_tail)
        return removed

    def insert(self, pivot: bytes, element: bytes, after: bool) -> bool:
        if (index := self._index(pivot)) is not None:
            self._owner.ptr = self._packs.insert(self._owner.ptr, index + after, element)
        return index is not None


class LinkedList(Quicklist, Value):
    @property
    def sampled_from(self) -> int:
        return self.header.len


class Lists(ValueType):
    kind = Kind.LIST

    def __init__(self, process: Process, settings: Settings) -> None:
        super().__init__(process, settings)
        self.store = NodeStore(process, self.packs)

    def of(self, it: Robj) -> PackedList | LinkedList:
        if it.encoding is Encoding.QUICKLIST:
            return self.quicklist(it)
        return PackedList(self.process, self.packs, it)

    def quicklist(self, it: Robj) -> LinkedList:
        return LinkedList(self.store, it.ptr)

    def new_quicklist(self) -> Draft:
        quicklist = Quicklist.create(self.store, self.settings[FILL], self.settings[DEPTH])
        return Draft(Kind.LIST, Encoding.QUICKLIST, quicklist.header.address)

    def new(self) -> Draft:
        return self.new_packed() if self.rules.listpack_lists else self.new_quicklist()

    def require_modelled(self, elements: Sequence[bytes]) -> None:
        if not self.rules.plain_nodes and max(map(len, elements)) >= _NEVER_PACKED_FROM:
            raise NotModelled(f"on {self.rules.name}, a list element of 1 GiB or more")

    def expecting(self, it: Robj, elements: Sequence[bytes]) -> PackedList | LinkedList:
        """The list, converted first if these would not fit. Redis counts only their text."""
        if it.encoding is self.packed:
            pack = it.ptr
            size, count = self.packs.size(pack), self.packs.count(pack)
            if exceeds(self.settings[FILL], size + sum(map(len, elements)), count + len(elements)):
                it.become(self.new_quicklist())
                if count:
                    self.quicklist(it).append_node(self.store.new(pack))
                else:
                    self.process.zmalloc.free(pack)
        return self.of(it)

    def repack(self, it: Robj, divisor: int = 2) -> None:
        """Convert a single node back, by default only at half the limit, so as not to flip to and
        fro."""
        items = self.of(it)
        if not self.rules.listpack_lists or isinstance(items, PackedList) or items.header.len != 1:
            return
        (node,) = items.chain.nodes()
        limits = zip((node.sz, node.count), node_limit(self.settings[FILL]), strict=True)
        fits = all(limit is None or actual <= limit // divisor for actual, limit in limits)
        if fits and node.container != PLAIN:
            it.become(Draft(Kind.LIST, self.packed, self.store.take_data(node)))
            items.free()
