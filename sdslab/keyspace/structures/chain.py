"""A quicklist's chain of nodes, and which of them are compressed.

Redis does not keep "all but the ends are compressed" true at all times. It applies that rule at
certain moments, near the ends and to the node just used, and sizes depend on those moments.
"""

from collections.abc import Iterator

from sdslab.keyspace.structures.adlist import join
from sdslab.keyspace.structures.nodes import Node, NodeStore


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

    def settle(self, node: Node, added: int = 0) -> None:
        """What Redis does when it has finished with a node, just after it has `added` another."""
        if node.recompress:
            self.store.compress(node)
        else:
            self._apply_depth(node, added)

    def release(self, node: Node) -> None:
        """What it does when a walk stops at a node, or a new node is linked."""
        if self.store.rules.closes_nodes:
            self.settle(node)

    def _apply_depth(self, used: Node | None, added: int) -> None:
        """Decompress the nodes within the depth. Compress the next one in from each end, and
        `used` if it lies further in.

        With a loose depth, the nodes just `added` or removed are not yet counted, the two walks
        may pass each other, and a depth of 1 compresses `used` alone.
        """
        header, store, depth = self.header, self.store, self.header.compress
        if not depth:
            return
        is_loose = store.rules.loose_depth
        if header.len - added * is_loose < 2 * depth:
            return
        pairs = zip(self.nodes(), self.nodes(from_tail=True), strict=True)
        for level, (front, back) in enumerate(pairs):
            if level == depth:
                for node in (used,) if is_loose and depth == 1 else (used, front, back):
                    store.compress(node)
                return
            store.decompress(front)
            store.decompress(back)
            if used and used.address in (front.address, back.address):
                used = None
            if back.address == front.address or (back.address == front.next and not is_loose):
                return

    def link(self, node: Node, beside: Node | None, after: bool) -> None:
        left = right = 0
        if beside:
            left, right = (beside.address, beside.next) if after else (beside.prev, beside.address)
        join(self.header, self.store.node_at, left, node.address)
        join(self.header, self.store.node_at, node.address, right)
        self.header.len += 1
        if beside:
            self.settle(beside, added=1)
        self.release(node)

    def unlink(self, node: Node) -> None:
        """Take a node out and free it, with its data if it still has one."""
        join(self.header, self.store.node_at, node.prev, node.next)
        self.header.len -= 1
        self._apply_depth(None, added=-1)
        self.store.zmalloc.free(self.store.data(node))
        self.store.zmalloc.free(node.address)

    def free(self) -> None:
        for node in self.nodes():
            self.store.zmalloc.free(self.store.data(node))
            self.store.zmalloc.free(node.address)
        self.store.zmalloc.free(self.header.address)
