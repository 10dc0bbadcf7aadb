"""A quicklist's chain of nodes, and which of them are compressed.

Redis does not keep "all but the ends are compressed" true at all times. It applies that rule at
certain moments, near the ends and to the node just used, and sizes depend on those moments.
"""

from collections.abc import Iterator

from emu import AssertionFailed
from emu.access import StructView, view_class
from sds import Library
from sdslab.keyspace import lzf
from sdslab.keyspace.listpack import Listpacks
from sdslab.keyspace.structs import ServerStructs

RAW, COMPRESSED = 1, 2

_PACKED = 2
_SMALLEST_COMPRESSED = 48
_LEAST_GAIN = 8

Node = StructView


class NodeStore:
    """Making, freeing, compressing and decompressing single nodes."""

    def __init__(self, lib: Library, structs: ServerStructs) -> None:
        self.machine, self.heap, self.zmalloc = lib.machine, lib.heap, lib.zmalloc
        self.structs, self.packs = structs, Listpacks(lib)
        self.list_at = view_class(lib.machine, structs.quicklist)
        self._node_at = view_class(lib.machine, structs.node)
        self._lzf_at = view_class(lib.machine, structs.lzf)

    def at(self, address: int) -> Node | None:
        return self._node_at(address) if address else None

    def new(self, pack: int) -> Node:
        node = self._node_at(self.zmalloc.calloc(self.structs.node.size))
        node.encoding, node.container = RAW, _PACKED
        self.hold(node, pack)
        return node

    def hold(self, node: Node, pack: int) -> None:
        node.entry, node.sz, node.count = pack, self.packs.size(pack), self.packs.count(pack)

    def compressed_size(self, node: Node) -> int:
        return self._lzf_at(node.entry).sz

    def compress(self, node: Node | None) -> None:
        if node is None or node.encoding != RAW:
            return
        if not node.prev or not node.next:
            raise AssertionFailed("Redis would compress an end node here, and stops instead")
        node.recompress, size = 0, node.sz
        if size < _SMALLEST_COMPRESSED:
            return
        data = lzf.compress(self.machine.read(node.entry, size), room=size)
        if data is None or len(data) + _LEAST_GAIN >= size:
            return
        header = self.structs.lzf.size
        block = self.zmalloc.malloc(header + len(data))
        self._lzf_at(block).sz = len(data)
        self.machine.write(block + header, data)
        self.heap.free(node.entry)
        node.entry, node.encoding = block, COMPRESSED

    def decompress(self, node: Node, *, for_use: bool = False) -> None:
        """A node decompressed `for_use` is marked, to be compressed again afterwards."""
        if node.encoding != COMPRESSED:
            return
        data = self.machine.read(node.entry + self.structs.lzf.size, self.compressed_size(node))
        pack = self.zmalloc.malloc(node.sz)
        self.machine.write(pack, lzf.decompress(data))
        self.heap.free(node.entry)
        node.entry, node.encoding, node.recompress = pack, RAW, int(for_use)

    def open(self, node: Node) -> int:
        """The node's listpack, ready to be read or changed."""
        self.decompress(node, for_use=True)
        return node.entry

    def close(self, node: Node) -> None:
        if node.recompress:
            self.compress(node)


class NodeChain:
    def __init__(self, store: NodeStore, address: int) -> None:
        self.store, self.header = store, store.list_at(address)

    def nodes(self, *, from_tail: bool = False) -> Iterator[Node]:
        """A node may be unlinked while it is the current one."""
        node = self.store.at(self.header.tail if from_tail else self.header.head)
        while node:
            following = node.prev if from_tail else node.next
            yield node
            node = self.store.at(following)

    def settle(self, node: Node) -> None:
        """What Redis does when it has finished with a node."""
        if node.recompress:
            self.store.compress(node)
        else:
            self._apply_depth(node)

    def _apply_depth(self, used: Node | None) -> None:
        """Decompress the nodes within the depth. Compress the next one in from each end, and
        `used` if it lies further in."""
        header, store, depth = self.header, self.store, self.header.compress
        if not depth or header.len < 2 * depth:
            return
        pairs = zip(self.nodes(), self.nodes(from_tail=True), strict=True)
        for level, (front, back) in enumerate(pairs):
            if level == depth:
                for node in (used, front, back):
                    store.compress(node)
                return
            store.decompress(front)
            store.decompress(back)
            if used and used.address in (front.address, back.address):
                used = None
            if back.address in (front.address, front.next):
                return

    def _join(self, left: int, right: int) -> None:
        if before := self.store.at(left):
            before.next = right
        else:
            self.header.head = right
        if after := self.store.at(right):
            after.prev = left
        else:
            self.header.tail = left

    def link(self, node: Node, beside: Node | None, after: bool) -> None:
        left = right = 0
        if beside:
            left, right = (beside.address, beside.next) if after else (beside.prev, beside.address)
        self._join(left, node.address)
        self._join(node.address, right)
        self.header.len += 1
        if beside:
            self.settle(beside)
        self.settle(node)

    def unlink(self, node: Node) -> None:
        """Take a node out and free it, with its listpack if it still has one."""
        self._join(node.prev, node.next)
        self.header.len -= 1
        self._apply_depth(None)
        self.store.heap.free(node.entry)
        self.store.heap.free(node.address)

    def free(self) -> None:
        for node in self.nodes():
            self.store.heap.free(node.entry)
            self.store.heap.free(node.address)
        self.store.heap.free(self.header.address)
