"""List values: one listpack while they are small, a quicklist after that, and back again.

From Redis 3.2 to 7.0 a list is always a quicklist. In 3.0 it is one ziplist, and then for good a
linked list of objects.
"""

from collections.abc import Sequence
from itertools import islice

from sdslab.keyspace.errors import NotModelled
from sdslab.keyspace.numbers import parse_integer
from sdslab.keyspace.settings import DEPTH, FILL, LIST_ENTRIES, LIST_VALUE, Settings
from sdslab.keyspace.structures.adlist import Adlist
from sdslab.keyspace.structures.members import Members, Unpacked
from sdslab.keyspace.structures.nodes import PLAIN, NodeStore
from sdslab.keyspace.structures.process import Process
from sdslab.keyspace.structures.quicklist import Quicklist, exceeds, may_be_packed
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
        return len(self) if self.store.rules.samples_by_element else self.header.len


class ObjectList(Adlist, Value):
    pass


AnyList = PackedList | LinkedList | ObjectList


class Lists(ValueType):
    kind = Kind.LIST

    def __init__(self, process: Process, settings: Settings, members: Members) -> None:
        super().__init__(process, settings)
        self.store, self._members = NodeStore(process, self.packs), members

    def of(self, it: Robj) -> AnyList:
        if it.encoding is self.packed:
            return PackedList(self.process, self.packs, it)
        if it.encoding is Encoding.QUICKLIST:
            return self.quicklist(it)
        return ObjectList(self.process, self._members, it.ptr)

    def quicklist(self, it: Robj) -> LinkedList:
        return LinkedList(self.store, it.ptr)

    def new_quicklist(self) -> Draft:
        quicklist = Quicklist.create(self.store, self.settings[FILL], self.settings[DEPTH])
        return Draft(Kind.LIST, Encoding.QUICKLIST, quicklist.header.address)

    def new_linked(self) -> Draft:
        header = self.process.zmalloc.calloc(self.process.structs.linked_list.size)
        return Draft(Kind.LIST, Encoding.LINKEDLIST, header)

    def new(self) -> Draft:
        starts_packed = self.rules.listpack_lists or not self.rules.quicklists
        return self.new_packed() if starts_packed else self.new_quicklist()

    def link_if(self, it: Robj, *, adding: int | None = None, element: bytes = b"") -> None:
        """Where there are no quicklists, convert a ziplist that could not take so many more
        elements, or this one. An integer is an object by now, and is never too long."""
        if self.rules.quicklists or it.encoding is not self.packed:
            return
        packed, number = self.of(it), parse_integer(element)
        is_long = len(element) > self.settings[LIST_VALUE]
        is_long &= number is None or self.process.machine.types.long.wrap(number) != number
        is_full = adding is not None and len(packed) + adding > self.settings[LIST_ENTRIES]
        if is_long or is_full:
            elements = packed.read(0, len(packed))
            packed.free()
            it.become(self.new_linked())
            linked = self.of(it)
            for each in elements:
                linked.push(Unpacked(each), at_tail=True)

    def push(self, it: Robj, elements: Sequence[bytes], at_tail: bool) -> int:
        """Return the new length."""
        items = self.expecting(it, elements)
        for element in elements:
            if not self.rules.quicklists and it.encoding is self.packed:
                self.link_if(it, adding=1, element=element)
                items = self.of(it)
            items.push(element, at_tail)
        return len(items)

    def insert(self, it: Robj, pivot: bytes, element: bytes, after: bool) -> bool:
        self.link_if(it, element=element)
        if is_found := self.expecting(it, [element]).insert(pivot, element, after):
            self.link_if(it, adding=0)
        return is_found

    def require_modelled(self, elements: Sequence[bytes]) -> None:
        if not self.rules.plain_nodes and max(map(len, elements)) >= _NEVER_PACKED_FROM:
            raise NotModelled(f"on {self.rules.name}, a list element of 1 GiB or more")

    def expecting(self, it: Robj, elements: Sequence[bytes]) -> AnyList:
        """The list, converted first if these would not fit. Redis counts only their text."""
        if it.encoding is self.packed and self.rules.quicklists:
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
        if (
            not self.rules.listpack_lists
            or not isinstance(items, LinkedList)
            or items.header.len != 1
        ):
            return
        (node,) = items.chain.nodes()
        fits = may_be_packed(self.settings[FILL], node.sz, node.count, divisor)
        if fits and node.container != PLAIN:
            it.become(Draft(Kind.LIST, self.packed, self.store.take_data(node)))
            items.free()
