"""Consumer groups, their consumers, and the entries that are *pending*: delivered and not yet
acknowledged.

A pending entry is one `streamNACK` in two trees, its group's and its consumer's. From Redis 8.2 a
third tree of the stream has, for each pending id, a linked list of the groups that wait for it.
"""

from collections.abc import Iterator

from emu.access import StructView
from sdslab.keyspace.structures.adlist import join
from sdslab.keyspace.structures.process import Piece
from sdslab.keyspace.structures.stream.ids import id_key, key_id
from sdslab.keyspace.structures.stream.store import StreamStore

NEVER = UNKNOWN = -1


class Group:
    """A consumer and a pending entry are views of their structs."""

    def __init__(self, store: StreamStore, stream: StructView, address: int) -> None:
        self._store, self._trees, self._stream = store, store.trees, stream
        self.header = store.group(address)

    @classmethod
    def create(cls, store: StreamStore, stream: StructView) -> "Group":
        it = cls(store, stream, store.zmalloc.calloc(store.structs.group.size))
        it.header.pel, it.header.consumers = store.new_id_tree(), store.trees.new()
        return it

    def consumers(self) -> Iterator[tuple[bytes, StructView]]:
        for name, address in self._trees.items(self.header.consumers):
            yield name, self._store.consumer(address)

    def consumer_count(self) -> int:
        return self._trees.count(self.header.consumers)

    def consumer(self, name: bytes) -> StructView | None:
        address = self._trees.find(self.header.consumers, name)
        return self._store.consumer(address) if address else None

    def add_consumer(self, name: bytes, now: int) -> StructView:
        store = self._store
        it = store.consumer(store.zmalloc.calloc(store.structs.consumer.size))
        self._trees.insert(self.header.consumers, name, it.address)
        it.name, it.pel = store.process.new_string(name), store.new_id_tree()
        it.seen_time, it.active_time = now, NEVER
        return it

    def _free_consumer(self, consumer: StructView) -> None:
        self._trees.free(consumer.pel)
        self._store.process.lib.sdsfree(consumer.name)
        self._store.zmalloc.free(consumer.address)

    def delete_consumer(self, name: bytes, consumer: StructView) -> None:
        for key, address in self._trees.items(consumer.pel):
            self._trees.remove(self.header.pel, key)
            self._free_pending(key, address)
        self._trees.remove(self.header.consumers, name)
        self._free_consumer(consumer)

    def pending_count(self, consumer: StructView | None = None) -> int:
        return self._trees.count((consumer or self.header).pel)

    def pending(
        self, consumer: StructView | None = None, start: int = 0
    ) -> Iterator[tuple[int, StructView]]:
        """The group's pending entries from an id on, or one consumer's."""
        for key, address in self._trees.items((consumer or self.header).pel, id_key(start)):
            yield key_id(key), self._store.pending(address)

    def last_pending_id(self) -> int:
        last = self._trees.last(self.header.pel)
        return key_id(last[0]) if last else 0

    def find_pending(self, entry_id: int) -> StructView | None:
        address = self._trees.find(self.header.pel, id_key(entry_id))
        return self._store.pending(address) if address else None

    def owner_name(self, pending: StructView) -> bytes:
        owner = pending.consumer
        return self._store.process.text(self._store.consumer(owner).name) if owner else b""

    def add_pending(self, entry_id: int, now: int) -> StructView:
        """A new pending entry, which `assign` must then give to a consumer."""
        store, key = self._store, id_key(entry_id)
        it = store.pending(store.zmalloc.calloc(store.structs.pending.size))
        it.delivery_time, it.delivery_count, it.id = now, 1, entry_id
        self._trees.insert(self.header.pel, key, it.address)
        if store.rules.indexes_pending_groups:
            it.cgroup_ref_node = self._link(key)
        return it

    def assign(
        self, entry_id: int, pending: StructView, consumer: StructView, *, again: bool = False
    ) -> None:
        """With `again`, an entry that the consumer has leaves its tree and enters it anew, which
        can change the tree's nodes."""
        key = id_key(entry_id)
        if pending.consumer == consumer.address and not again:
            return
        if owner := pending.consumer:
            self._trees.remove(self._store.consumer(owner).pel, key)
        self._trees.insert(consumer.pel, key, pending.address)
        pending.consumer = consumer.address

    def acknowledge(self, entry_id: int) -> bool:
        store, key = self._store, id_key(entry_id)
        if address := self._trees.remove(self.header.pel, key):
            # One that XNACK gave back before a dump was saved has no consumer.
            if owner := store.pending(address).consumer:
                self._trees.remove(store.consumer(owner).pel, key)
            self._free_pending(key, address)
        return bool(address)

    def _free_pending(self, key: bytes, address: int) -> None:
        if self._stream.cgroups_ref:
            self._unlink(key, self._store.pending(address).cgroup_ref_node)
        self._store.zmalloc.free(address)

    def _link(self, key: bytes) -> int:
        store, stream = self._store, self._stream
        stream.cgroups_ref = stream.cgroups_ref or store.new_id_tree()
        if not (address := self._trees.find(stream.cgroups_ref, key)):
            address = store.zmalloc.calloc(store.structs.list.size)
            self._trees.insert(stream.cgroups_ref, key, address)
        groups = store.list(address)
        node = store.list_node(store.zmalloc.calloc(store.structs.list_node.size))
        node.value = self.header.address
        join(groups, store.list_node, groups.tail, node.address)
        groups.tail = node.address
        groups.len += 1
        return node.address

    def _unlink(self, key: bytes, address: int) -> None:
        store, index = self._store, self._stream.cgroups_ref
        groups, node = store.list(self._trees.find(index, key) or 0), store.list_node(address)
        join(groups, store.list_node, node.prev, node.next)
        groups.len -= 1
        store.zmalloc.free(address)
        if not groups.len:
            self._trees.remove(index, key)
            store.zmalloc.free(groups.address)

    def free(self) -> None:
        for key, address in self._trees.items(self.header.pel):
            self._free_pending(key, address)
        for _, consumer in self.consumers():
            self._free_consumer(consumer)
        self._trees.free(self.header.pel)
        self._trees.free(self.header.consumers)
        self._store.zmalloc.free(self.header.address)

    def _own_pieces(self, depth: int) -> Iterator[Piece]:
        store, structs, header = self._store, self._store.structs, self.header
        counts = {"pending": self.pending_count(), "consumers": self.consumer_count()}
        yield store.struct_piece(depth, structs.group, header.address, counts.copy)
        yield from store.tree_pieces(depth + 1, header.pel, "rax (pending)")
        for _, pending in self.pending():
            yield store.struct_piece(depth + 2, structs.pending, pending.address)
        yield from store.tree_pieces(depth + 1, header.consumers, "rax (consumers)", is_index=True)

    def _consumer_pieces(self, depth: int, name: bytes, consumer: StructView) -> Iterator[Piece]:
        store = self._store
        yield store.struct_piece(depth, store.structs.consumer, consumer.address)
        piece = store.process.string_piece(depth + 1, "name", consumer.name)
        if not store.keeps_running_sum:
            piece.counted = len(name)
        yield piece
        yield from store.tree_pieces(depth + 1, consumer.pel, "rax (pending)")

    def pieces(self, depth: int) -> Iterator[Piece]:
        yield from self._own_pieces(depth)
        for consumer in self.consumers():
            yield from self._consumer_pieces(depth + 2, *consumer)

    def counted_sizes(self) -> tuple[int, list[int]]:
        """What MEMORY USAGE counts for the group itself, and for each consumer."""
        parts = [self._own_pieces(0), *(self._consumer_pieces(0, *it) for it in self.consumers())]
        own, *consumers = (sum(piece.counted for piece in part) for part in parts)
        return own, consumers


def group_index_pieces(store: StreamStore, depth: int, index: int) -> Iterator[Piece]:
    yield from store.tree_pieces(depth, index, "rax (groups by entry)", is_index=True)
    for _, address in store.trees.items(index):
        yield store.struct_piece(depth + 1, store.structs.list, address)
        node = store.list(address).head
        while node:
            yield store.struct_piece(depth + 2, store.structs.list_node, node)
            node = store.list_node(node).next
