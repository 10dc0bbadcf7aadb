"""The quicklist: a list as a chain of listpacks. Indexes count from 0 and are in range."""

from itertools import islice

from sdslab.keyspace.listpack import EMPTY_SIZE
from sdslab.keyspace.nodes import Node, NodeChain, NodeStore

_SMALLEST_NODE_LIMIT = 4096
_NEGATIVE_FILLS = 5
_BYTES_UNDER_A_COUNT_LIMIT = 8192
_ASSUMED_ENTRY_OVERHEAD = 8


def node_limit(fill: int) -> tuple[int | None, int | None]:
    """(bytes, elements). A fill of -1 to -5 means 4 to 64 KiB; any other is a count."""
    if fill < 0:
        return _SMALLEST_NODE_LIMIT << min(-fill, _NEGATIVE_FILLS) - 1, None
    return None, max(fill, 1)


def exceeds(fill: int, size: int, count: int) -> bool:
    most_bytes, most_elements = node_limit(fill)
    return size > (most_bytes or _BYTES_UNDER_A_COUNT_LIMIT) or count > (most_elements or count)


class Quicklist(NodeChain):
    @classmethod
    def create(cls, store: NodeStore, fill: int, depth: int) -> "Quicklist":
        it = cls(store, store.zmalloc.calloc(store.structs.quicklist.size))
        bits = store.structs.quicklist["fill"].bits or 0
        it.header.fill = max(-_NEGATIVE_FILLS, min(fill, (1 << bits - 1) - 1))
        it.header.compress = min(depth, (1 << bits) - 1)
        return it

    def adopt(self, pack: int) -> None:
        """Make a listpack the only node."""
        self.link(node := self.store.new(pack), None, after=True)
        self.header.count = node.count

    def __len__(self) -> int:
        return self.header.count

    def _has_room(self, node: Node, element: bytes) -> bool:
        size = node.sz + len(element) + _ASSUMED_ENTRY_OVERHEAD
        return not exceeds(self.header.fill, size, node.count + 1)

    def _add_to(self, node: Node, index: int | None, element: bytes) -> None:
        self.store.hold(node, self.store.packs.insert(self.store.open(node), index, element))

    def _add_node(self, element: bytes, beside: Node | None, after: bool) -> None:
        packs = self.store.packs
        self.link(self.store.new(packs.insert(packs.new(), 0, element)), beside, after)

    def push(self, element: bytes, at_tail: bool) -> None:
        end = self.store.at(self.header.tail if at_tail else self.header.head)
        if end and self._has_room(end, element):
            self._add_to(end, None if at_tail else 0, element)
        else:
            self._add_node(element, end, at_tail)
        self.header.count += 1

    def _locate(self, index: int) -> tuple[Node, int]:
        from_tail = index > len(self) // 2
        skipped = len(self) - 1 - index if from_tail else index
        for node in self.nodes(from_tail=from_tail):
            if skipped < node.count:
                break
            skipped -= node.count
        return node, node.count - 1 - skipped if from_tail else skipped

    def _delete_in(self, node: Node, first: int, count: int) -> bool:
        """Return whether the node is still there."""
        self.header.count -= count
        if count == node.count:
            self.unlink(node)
            return False
        self.store.hold(node, self.store.packs.delete(self.store.open(node), first, count))
        return True

    def pop(self, at_tail: bool) -> bytes:
        node, offset = self._locate(len(self) - 1 if at_tail else 0)
        element = next(self.store.packs.elements(self.store.open(node), offset))
        self._delete_in(node, offset, 1)
        return element

    def read(self, first: int, count: int, backwards: bool = False) -> list[bytes]:
        node, offset = self._locate(first)
        found: list[bytes] = []
        while True:
            wanted, pack = count - len(found), self.store.open(node)
            start = max(offset + 1 - wanted, 0) if backwards else offset
            taken = list(
                islice(
                    self.store.packs.elements(pack, start),
                    offset + 1 - start if backwards else wanted,
                )
            )
            found += reversed(taken) if backwards else taken
            self.settle(node)
            following = self.store.at(node.prev if backwards else node.next)
            if following is None or len(found) == count:
                return found
            node, offset = following, following.count - 1 if backwards else 0

    def replace(self, index: int, element: bytes) -> None:
        node, offset = self._locate(index)
        self.store.hold(node, self.store.packs.replace(self.store.open(node), offset, element))
        self.settle(node)

    def delete(self, first: int, count: int) -> None:
        if not count:
            return
        node: Node | None
        node, offset = self._locate(first)
        self.settle(node)
        while node and count:
            following, taken = self.store.at(node.next), min(count, node.count - offset)
            if self._delete_in(node, offset, taken):
                self.store.close(node)
            node, offset, count = following, 0, count - taken

    def remove(self, element: bytes, most: int, from_tail: bool) -> int:
        removed, store = 0, self.store
        for node in self.nodes(from_tail=from_tail):
            if removed == most:
                self.settle(node)  # Redis's iterator has moved on to here from a deleted node
                break
            pack, count = store.packs.remove(store.open(node), element, most - removed, from_tail)
            store.hold(node, pack)
            self.header.count -= count
            removed += count
            if not node.count:
                self.unlink(node)
                continue
            self.settle(node)
            if removed == most:
                break
        return removed

    def insert(self, pivot: bytes, element: bytes, after: bool) -> bool:
        for node in self.nodes():
            elements = list(self.store.packs.elements(self.store.open(node)))
            if pivot in elements:
                self._insert_at(node, elements.index(pivot) + after, element, after)
                self.header.count += 1
                return True
            self.settle(node)
        return False

    def _insert_at(self, node: Node, gap: int, element: bytes, after: bool) -> None:
        store = self.store
        neighbour = store.at(node.next if after else node.prev)
        if self._has_room(node, element):
            self._add_to(node, gap, element)
            store.close(node)
        elif 0 < gap < node.count:
            self._split(node, gap, element, after)
        elif neighbour and self._has_room(neighbour, element):
            self._add_to(neighbour, 0 if after else None, element)
            store.close(neighbour)
            store.close(node)
        else:
            self._add_node(element, node, after)

    def _split(self, node: Node, gap: int, element: bytes, after: bool) -> None:
        """The pivot's side stays. The other side and the new element make a new node."""
        store, packs = self.store, self.store.packs
        copy = store.zmalloc.malloc(node.sz)
        store.machine.copy(copy, node.entry, node.sz)
        front, back = (0, gap), (gap, node.count - gap)
        store.hold(node, packs.delete(node.entry, *(back if after else front)))
        half = packs.delete(copy, *(front if after else back))
        self.link(store.new(packs.insert(half, 0 if after else None, element)), node, after)
        before, behind = store.at(node.prev), store.at(node.next)
        self._merge(before and store.at(before.prev), before)
        self._merge(behind, behind and store.at(behind.next))
        centre = self._merge(store.at(node.prev), node) or node
        self._merge(centre, store.at(centre.next))

    def _merge(self, left: Node | None, right: Node | None) -> Node | None:
        """If two neighbours fit in one node, the larger takes the other in and is returned."""
        if left is None or right is None:
            return None
        if exceeds(self.header.fill, left.sz + right.sz - EMPTY_SIZE, left.count + right.count):
            return None
        self.store.decompress(left)
        self.store.decompress(right)
        kept, gone = (left, right) if left.sz >= right.sz else (right, left)
        self.store.hold(kept, self.store.packs.absorb(kept.entry, gone.entry, kept is left))
        gone.entry = 0
        self.unlink(gone)
        self.settle(kept)
        return kept
