"""Redis's doubly linked list, which held long lists before the quicklist.

It has the methods of Quicklist. Indexes count from 0 and are in range.
"""

from collections.abc import Iterator
from itertools import islice

from emu.access import StructView, view_class
from sdslab.keyspace.structures.members import Members
from sdslab.keyspace.structures.process import Piece, Process


def join(header: StructView, node_at: type[StructView], left: int, right: int) -> None:
    """Make two nodes of a doubly linked list neighbours. A 0 stands for that end of the list."""
    if left:
        node_at(left).next = right
    else:
        header.head = right
    if right:
        node_at(right).prev = left
    else:
        header.tail = left


class Adlist:
    def __init__(self, process: Process, members: Members, address: int) -> None:
        self._process, self._members = process, members
        self._node_at = view_class(process.machine, process.structs.list_node)
        self.header = view_class(process.machine, process.structs.linked_list)(address)

    def __len__(self) -> int:
        return self.header.len

    def _nodes(self, from_tail: bool = False) -> Iterator[StructView]:
        """A node may be unlinked while it is the current one."""
        address = self.header.tail if from_tail else self.header.head
        while address:
            node = self._node_at(address)
            address = node.prev if from_tail else node.next
            yield node

    def _run(self, first: int, count: int) -> list[StructView]:
        """So many nodes from an index on, reached from the nearer end."""
        behind = len(self) - first - count
        if first <= behind:
            return list(islice(self._nodes(), first, first + count))
        return list(islice(self._nodes(from_tail=True), behind, behind + count))[::-1]

    def _link(self, element: bytes, left: int, right: int) -> None:
        node = self._node_at(self._process.zmalloc.malloc(self._process.structs.list_node.size))
        node.value = self._members.new(element)
        join(self.header, self._node_at, left, node.address)
        join(self.header, self._node_at, node.address, right)
        self.header.len += 1

    def _unlink(self, node: StructView) -> None:
        join(self.header, self._node_at, node.prev, node.next)
        self.header.len -= 1
        self._members.free(node.value)
        self._process.zmalloc.free(node.address)

    def push(self, element: bytes, at_tail: bool) -> None:
        self._link(element, *((self.header.tail, 0) if at_tail else (0, self.header.head)))

    def pop(self, at_tail: bool) -> bytes:
        node = next(self._nodes(at_tail))
        element = self._members.text(node.value)
        self._unlink(node)
        return element

    def read(self, first: int, count: int, backwards: bool = False) -> list[bytes]:
        nodes = self._run(first + 1 - count if backwards else first, count)
        return [self._members.text(node.value) for node in nodes[:: -1 if backwards else 1]]

    def replace(self, index: int, element: bytes) -> None:
        (node,) = self._run(index, 1)
        self._members.free(node.value)
        node.value = self._members.new(element)

    def cut(self, first: int, count: int) -> None:
        for node in self._run(first, count):
            self._unlink(node)

    def _holding(self, element: bytes, from_tail: bool = False) -> Iterator[StructView]:
        return (it for it in self._nodes(from_tail) if self._members.text(it.value) == element)

    def remove(self, element: bytes, most: int, from_tail: bool) -> int:
        before = len(self)
        for node in islice(self._holding(element, from_tail), min(most, before)):
            self._unlink(node)
        return before - len(self)

    def insert(self, pivot: bytes, element: bytes, after: bool) -> bool:
        if node := next(self._holding(pivot), None):
            self._link(
                element, *((node.address, node.next) if after else (node.prev, node.address))
            )
        return node is not None

    def free(self) -> None:
        self.cut(0, len(self))
        self._process.zmalloc.free(self.header.address)

    def pieces(self, depth: int) -> Iterator[Piece]:
        process, details = self._process, {"len": len(self)}
        yield process.piece(depth, "list", self.header.address, None, lambda: details)
        for node in self._nodes():
            own = process.piece(depth + 1, "listNode", node.address)
            own.opens_member = True
            yield own
            yield from self._members.pieces(depth + 2, "element", node.value)
