"""The quicklist: a list as a chain of packs. Indexes count from 0 and are in range."""

from collections.abc import Generator, Iterator
from itertools import islice

from sdslab.keyspace.errors import NotModelled
from sdslab.keyspace.structures.chain import NodeChain
from sdslab.keyspace.structures.nodes import COMPRESSED, PLAIN, Node, NodeStore
from sdslab.keyspace.structures.process import Piece

_SMALLEST_NODE_LIMIT = 4096
_NEGATIVE_FILLS = 5
_BYTES_UNDER_A_COUNT_LIMIT = 8192


def node_limit(fill: int) -> tuple[int | None, int | None]:
    """(bytes, elements). A fill of -1 to -5 means 4 to 64 KiB; any other is a count."""
    if fill < 0:
        return _SMALLEST_NODE_LIMIT << min(-fill, _NEGATIVE_FILLS) - 1, None
    return None, max(fill, 1)


def byte_limit(fill: int) -> int:
    return node_limit(fill)[0] or _BYTES_UNDER_A_COUNT_LIMIT


def exceeds(fill: int, size: int, count: int) -> bool:
    return size > byte_limit(fill) or (fill >= 0 and count > max(fill, 1))


def may_be_packed(fill: int, size: int, count: int, divisor: int = 1) -> bool:
    """Whether a list's only node can be a listpack by itself, within this share of the limit."""
    most_bytes, most_count = node_limit(fill)
    return size <= most_bytes // divisor if most_bytes else count <= (most_count or 0) // divisor


def stored_fill(store: NodeStore, fill: int) -> int:
    """The setting, as a quicklist's narrow field holds it."""
    bits = store.structs.quicklist["fill"].bits or 0
    return max(-_NEGATIVE_FILLS, min(fill, (1 << bits - 1) - 1))


class Quicklist:
    def __init__(self, store: NodeStore, address: int) -> None:
        self.store, self.chain = store, NodeChain(store, address)
        self.header, self._packs = self.chain.header, store.packs

    @classmethod
    def create(cls, store: NodeStore, fill: int, depth: int) -> "Quicklist":
        it = cls(store, store.zmalloc.calloc(store.structs.quicklist.size))
        it.header.fill = stored_fill(store, fill)
        it.header.compress = min(depth, (1 << (store.structs.quicklist["compress"].bits or 0)) - 1)
        return it

    def append_node(self, node: Node) -> None:
        self.header.count += node.count
        self.chain.link(node, self.store.at(self.header.tail), after=True)

    def __len__(self) -> int:
        return self.header.count

    def _is_large(self, element: bytes) -> bool:
        return self.store.rules.plain_nodes and exceeds(self.header.fill, len(element), 1)

    def _has_room(self, node: Node, element: bytes) -> bool:
        size = node.sz + len(element) + self._packs.assumed_overhead(len(element))
        return node.container != PLAIN and not exceeds(self.header.fill, size, node.count + 1)

    def _add_to(self, node: Node, index: int | None, element: bytes) -> None:
        self.store.hold(node, self._packs.insert(self.store.open(node), index, element))

    def _add_node(self, element: bytes, beside: Node | None, after: bool) -> Node:
        if self._is_large(element):
            node = self.store.new_plain(element)
        else:
            node = self.store.new(self._packs.insert(self._packs.new(), 0, element))
        self.chain.link(node, beside, after)
        return node

    def _require_raw(self, end: Node) -> None:
        """Where nodes are left open, one can be compressed late, after it has become an end."""
        if end.encoding == COMPRESSED:
            hint = "the real server mistakes it for a ziplist and corrupts the list"
            raise NotModelled(f"on {self.store.rules.name}, a compressed end node", hint)

    def push(self, element: bytes, at_tail: bool) -> None:
        end = self.store.at(self.header.tail if at_tail else self.header.head)
        if end and self._has_room(end, element):
            self._require_raw(end)
            self._add_to(end, None if at_tail else 0, element)
        else:
            self._add_node(element, end, at_tail)
        self.header.count += 1

    def _locate(self, index: int) -> tuple[Node, int]:
        from_tail = index > len(self) // 2
        skipped = len(self) - 1 - index if from_tail else index
        for node in self.chain.nodes(from_tail=from_tail):
            if skipped < node.count:
                break
            skipped -= node.count
        return node, node.count - 1 - skipped if from_tail else skipped

    def _delete_in(self, node: Node, first: int, count: int) -> bool:
        """Return whether the node is still there."""
        self.header.count -= count
        if count == node.count:
            self.chain.unlink(node)
            return False
        self.store.hold(node, self._packs.delete(self.store.open(node), first, count))
        return True

    def pop(self, at_tail: bool) -> bytes:
        node, offset = self._locate(len(self) - 1 if at_tail else 0)
        self._require_raw(node)
        element = next(self.store.elements(node, offset))
        self._delete_in(node, offset, 1)
        return element

    def read(self, first: int, count: int, backwards: bool = False) -> list[bytes]:
        node, offset = self._locate(first)
        found: list[bytes] = []
        while True:
            wanted = count - len(found)
            start = max(offset + 1 - wanted, 0) if backwards else offset
            most = offset + 1 - start if backwards else wanted
            taken = list(islice(self.store.elements(node, start), most))
            found += reversed(taken) if backwards else taken
            following = self.store.at(node.prev if backwards else node.next)
            if following is None or len(found) == count:
                self.chain.release(node)
                return found
            self.chain.settle(node)
            node, offset = following, following.count - 1 if backwards else 0

    def walk(self, backwards: bool) -> Generator[bytes, None, None]:
        """Every element, for a caller that may stop early, and must then close this."""
        for node in self.chain.nodes(from_tail=backwards):
            elements = list(self.store.elements(node))
            try:
                yield from reversed(elements) if backwards else elements
            except GeneratorExit:
                self.chain.release(node)
                raise
            self.chain.settle(node)

    def replace(self, index: int, element: bytes) -> None:
        store, (node, offset) = self.store, self._locate(index)
        data = store.open(node)
        if node.container == PLAIN and self._is_large(element):
            store.hold_plain(node, element)
            self.chain.settle(node)
        elif node.container == PLAIN:
            self._insert_at(node, 1, element, after=True)
            self.chain.unlink(node)
        elif self._is_large(element):
            self._replace_by_plain(node, offset, element)
        else:
            store.hold(node, self._packs.replace(data, offset, element))
            self.chain.settle(node)

    def _replace_by_plain(self, node: Node, offset: int, element: bytes) -> None:
        """The new element goes behind the old one, which is then deleted."""
        node.dont_compress = 1
        rest = self._split_off(node, offset + 1, after=True) if offset + 1 < node.count else 0
        plain = self._add_node(element, node, after=True)
        if rest:
            self.chain.link(self.store.new(rest), plain, after=True)
        self.header.count += 1
        if self._delete_in(node, offset, 1):
            node.dont_compress = 0
            self._merge_around(plain)
            for each in (plain, self.store.at(plain.prev), self.store.at(plain.next)):
                if each:
                    self.chain.settle(each)

    def cut(self, first: int, count: int) -> None:
        if not count:
            return
        node: Node | None
        node, offset = self._locate(first)
        self.chain.release(node)
        while node and count:
            following, taken = self.store.at(node.next), min(count, node.count - offset)
            if self._delete_in(node, offset, taken):
                self.store.close(node)
            node, offset, count = following, 0, count - taken

    def remove(self, element: bytes, most: int, from_tail: bool) -> int:
        removed, store = 0, self.store
        for node in self.chain.nodes(from_tail=from_tail):
            if removed == most:
                self.chain.release(node)  # Redis's iterator has moved here from a deleted node
                break
            if node.container == PLAIN:
                node.count -= (count := int(element in store.elements(node)))
            else:
                pack, count = self._packs.remove(
                    store.open(node), element, most - removed, from_tail
                )
                store.hold(node, pack)
            self.header.count -= count
            removed += count
            if not node.count:
                self.chain.unlink(node)
            elif removed == most:
                self.chain.release(node)
                break
            else:
                self.chain.settle(node)
        return removed

    def insert(self, pivot: bytes, element: bytes, after: bool) -> bool:
        for node in self.chain.nodes():
            elements = list(self.store.elements(node))
            if pivot in elements:
                self._insert_at(node, elements.index(pivot) + after, element, after)
                self.header.count += 1
                return True
            self.chain.settle(node)
        return False

    def _insert_at(self, node: Node, gap: int, element: bytes, after: bool) -> None:
        store, is_inside = self.store, 0 < gap < node.count
        neighbour = store.at(node.next if after else node.prev)
        if self._has_room(node, element):
            self._add_to(node, gap, element)
            store.close(node)
        elif is_inside and self._is_large(element):
            rest = store.new(self._split_off(node, gap, after))
            self.chain.link(rest, self._add_node(element, node, after), after)
        elif is_inside or (store.rules.splits_at_ends and (after or not neighbour)):
            rest_pack = self._split_off(node, gap, after)
            rest = store.new(self._packs.insert(rest_pack, 0 if after else None, element))
            self.chain.link(rest, node, after)
            self._merge_around(node)
        elif neighbour and self._has_room(neighbour, element):
            self._add_to(neighbour, 0 if after else None, element)
            store.close(neighbour)
            if store.rules.closes_nodes:
                store.close(node)
        else:
            self._add_node(element, node, after)

    def _split_off(self, node: Node, gap: int, after: bool) -> int:
        """Move what lies `after` the gap, or before it, to a new pack."""
        packs, pack = self._packs, self.store.open(node)
        copy, front, back = packs.adopt(packs.image(pack)), (0, gap), (gap, node.count - gap)
        self.store.hold(node, packs.delete(pack, *(back if after else front)))
        return packs.delete(copy, *(front if after else back))

    def _merge_around(self, node: Node) -> None:
        at = self.store.at
        before, behind = at(node.prev), at(node.next)
        self._merge(before and at(before.prev), before)
        self._merge(behind, behind and at(behind.next))
        centre = self._merge(at(node.prev), node) or node
        self._merge(centre, at(centre.next))

    def _merge(self, left: Node | None, right: Node | None) -> Node | None:
        """If two neighbours fit in one node, one takes the other in and is returned."""
        store = self.store
        if left is None or right is None or PLAIN in (left.container, right.container):
            return None
        size = left.sz + right.sz - store.rules.merge_saves
        if exceeds(self.header.fill, size, left.count + right.count):
            return None
        store.decompress(left)
        store.decompress(right)
        pack, keeps_left = self._packs.join(store.take_data(left), store.take_data(right))
        kept, gone = (left, right) if keeps_left else (right, left)
        store.hold(kept, pack)
        if store.rules.merge_clears_mark:
            kept.recompress = 0
        self.chain.unlink(gone)
        self.chain.settle(kept)
        return kept

    def free(self) -> None:
        self.chain.free()

    def pieces(self, depth: int) -> Iterator[Piece]:
        process, header = self.store.process, self.header
        details = {name: getattr(header, name) for name in ("count", "len", "fill", "compress")}
        counted = process.counted_struct(process.structs.quicklist.size)
        yield process.piece(depth, "quicklist", header.address, counted, lambda: details)
        for node in self.chain.nodes():
            yield from self.store.pieces(depth + 1, node)
