"""A quicklist's nodes: each holds a pack or one plain element, compressed or not."""

from collections.abc import Iterator

from emu import AssertionFailed
from emu.access import StructView, field_loader, field_storer, view_class
from sdslab.keyspace.releases import Counting
from sdslab.keyspace.structures import lzf
from sdslab.keyspace.structures.packs import Packs
from sdslab.keyspace.structures.process import Piece, Process

RAW, COMPRESSED = 1, 2
PLAIN, PACKED = 1, 2

_SMALLEST_COMPRESSED = 48
_LEAST_GAIN = 8

Node = StructView


class NodeStore:
    """Making, freeing, compressing and decompressing single nodes."""

    def __init__(self, process: Process, packs: Packs) -> None:
        self.process, self.packs, self.rules = process, packs, process.rules
        self.machine, self.zmalloc, self.structs = process.machine, process.zmalloc, process.structs
        self.list_at = view_class(self.machine, self.structs.quicklist)
        self.node_at = view_class(self.machine, self.structs.node)
        self._lzf_at = view_class(self.machine, self.structs.lzf)
        data = self.structs.node["entry" if self.rules.listpacks else "zl"]
        self._get_data = field_loader(self.machine, data)
        self._set_data = field_storer(self.machine, data)

    def at(self, address: int) -> Node | None:
        return self.node_at(address) if address else None

    def data(self, node: Node) -> int:
        return self._get_data(node.address)

    def take_data(self, node: Node) -> int:
        """The node's data, which it will then no longer free."""
        data = self.data(node)
        self._set_data(node.address, 0)
        return data

    def _blank(self, container: int) -> Node:
        node = self.node_at(self.zmalloc.calloc(self.structs.node.size))
        node.encoding, node.container = RAW, container
        return node

    def new(self, pack: int) -> Node:
        node = self._blank(PACKED)
        self.hold(node, pack)
        return node

    def new_plain(self, element: bytes) -> Node:
        node = self._blank(PLAIN)
        self.hold_plain(node, element)
        return node

    def copy(self, node: Node) -> Node:
        """An unlinked node with the same data, which stays compressed if it is."""
        new, size = self._blank(node.container), node.sz
        if node.encoding == COMPRESSED:
            size = self.structs.lzf.size + self.compressed_size(node)
        self._set_data(new.address, self.packs.adopt(self.machine.read(self.data(node), size)))
        new.sz, new.count, new.encoding = node.sz, node.count, node.encoding
        return new

    def hold(self, node: Node, pack: int) -> None:
        self._set_data(node.address, pack)
        node.sz, node.count = self.packs.size(pack), self.packs.count(pack)

    def hold_plain(self, node: Node, element: bytes) -> None:
        self.zmalloc.free(self.data(node))
        self._set_data(node.address, self.packs.adopt(element))
        node.sz, node.count = len(element), 1

    def compressed_size(self, node: Node) -> int:
        return self._lzf_at(self.data(node)).sz

    def compress(self, node: Node | None) -> None:
        if node is None or node.encoding != RAW or (self.rules.plain_nodes and node.dont_compress):
            return
        if self.rules.closes_nodes:
            if not node.prev or not node.next:
                raise AssertionFailed("Redis would compress an end node here, and stops instead")
            node.recompress = 0
        if (size := node.sz) < _SMALLEST_COMPRESSED:
            return
        data = lzf.compress(self.machine.read(self.data(node), size), room=size)
        if data is None or len(data) + _LEAST_GAIN >= size:
            return
        header = self.structs.lzf.size
        block = self.zmalloc.malloc(header + len(data))
        self._lzf_at(block).sz = len(data)
        self.machine.write(block + header, data)
        self.zmalloc.free(self.data(node))
        self._set_data(node.address, block)
        node.encoding, node.recompress = COMPRESSED, 0

    def decompress(self, node: Node, *, for_use: bool = False) -> None:
        """A node decompressed `for_use` is marked, to be compressed again afterwards."""
        if node.encoding != COMPRESSED:
            return
        block = self.data(node)
        data = self.machine.read(block + self.structs.lzf.size, self.compressed_size(node))
        self._set_data(node.address, self.packs.adopt(lzf.decompress(data)))
        self.zmalloc.free(block)
        node.encoding, node.recompress = RAW, int(for_use)

    def open(self, node: Node) -> int:
        """The node's data, ready to be read or changed."""
        self.decompress(node, for_use=True)
        return self.data(node)

    def elements(self, node: Node, first: int = 0) -> Iterator[bytes]:
        if node.container == PLAIN:
            return iter([self.machine.read(self.open(node), node.sz)])
        return self.packs.elements(self.open(node), first)

    def close(self, node: Node) -> None:
        if node.recompress:
            self.compress(node)

    def counted_compressed(self, size: int) -> int | None:
        """What MEMORY USAGE counts for this many compressed bytes; None for their block."""
        # Where it counts lengths, it takes the LZF header for a ziplist's.
        header = 0 if self.rules.counting is Counting.LENGTHS else self.structs.lzf.size
        return self.process.counted_length(header + size)

    def pieces(self, depth: int, node: Node) -> tuple[Piece, Piece]:
        process, data, details = self.process, self.data(node), {"count": node.count, "sz": node.sz}
        counted = process.counted_struct(self.structs.node.size)
        own = process.piece(depth, "quicklistNode", node.address, counted, lambda: details)
        own.opens_member = True
        if self.rules.samples_by_element:
            own.weight = node.count
        if node.encoding == COMPRESSED:
            size = self.compressed_size(node)
            counted = self.counted_compressed(size)
            return own, process.piece(
                depth + 1, "quicklistLZF", data, counted, lambda: {"sz": size}
            )
        if node.container == PLAIN:
            return own, process.piece(depth + 1, "plain", data, process.counted_length(node.sz))
        return own, self.packs.piece(depth + 1, data)
