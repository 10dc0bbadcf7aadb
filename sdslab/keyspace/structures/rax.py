"""The radix tree, node for node: the index of a stream, of 6.2's cluster and of field expiry.

A node is a 4-byte header, its *edges*, padding up to a pointer, its *links*, and a value if a key
ends on arriving there. A *compressed* node's edges are a run of bytes with one link at the end;
any other node has one link for each edge. A key without a value has the value 0 and no room for it.

A tree that is told the length of its keys may have no leaves: the last link is then the value.
"""

import struct
from bisect import bisect_left
from collections import Counter
from collections.abc import Iterable, Iterator
from functools import cache
from typing import NamedTuple

from attrs import define

from emu.access import field_loader, field_storer, struct_code, struct_loader, struct_order
from sdslab.keyspace.structures.process import Piece, Process

_HEADER = 4

# A node's edges, its links, and whether it has a value.
NodeShape = tuple[int, int, bool]


class _Node(NamedTuple):
    edges: bytes = b""
    links: bytes = b""
    compressed: bool = False
    # None if no key ends here.
    value: int | None = None

    @property
    def is_chain(self) -> bool:
        """Whether it only leads on to one other node, so that it could be merged with it."""
        return self.value is None and (self.compressed or len(self.edges) == 1)


@define
class _Step:
    """A node on the way to a key: where its address is kept, and how many bytes lead to it."""

    place: int
    address: int
    depth: int


class _Fork(NamedTuple):
    depth: int
    is_key: bool
    # How many bytes lead on to each of the next forks.
    runs: list[int]


def _shared_length(one: bytes, other: bytes) -> int:
    length = min(len(one), len(other))
    difference = int.from_bytes(one[:length], "big") ^ int.from_bytes(other[:length], "big")
    return length - (difference.bit_length() + 7) // 8


def node_shapes(
    keys: Iterable[bytes], *, has_values: bool = True, leafless: bool = False
) -> Counter[NodeShape]:
    """The nodes for these distinct keys, which come in order."""
    shapes = Counter[NodeShape]()
    # The points on the way to the last key at which keys end or part.
    stack, previous = [_Fork(0, False, [])], b""

    def close(fork: _Fork) -> None:
        runs, has_value = fork.runs, fork.is_key and has_values
        if len(runs) == 1:
            shapes[runs[0], 1, has_value] += 1
        elif runs or not (leafless and fork.is_key):
            shapes[len(runs), len(runs), has_value] += 1
            for run in runs:
                if run > 1:
                    shapes[run - 1, 1, False] += 1

    def back_to(depth: int) -> None:
        while stack[-1].depth > depth:
            close(fork := stack.pop())
            if stack[-1].depth < depth:
                stack.append(_Fork(depth, False, []))
            stack[-1].runs.append(fork.depth - stack[-1].depth)

    for key in keys:
        back_to(_shared_length(previous, key))
        if not key:
            stack.pop()
        stack.append(_Fork(len(key), True, []))
        previous = key
    back_to(0)
    close(stack[0])
    return shapes


class RadixTrees:
    """A tree is the address of its struct, which never moves. It does not own its values."""

    def __init__(self, process: Process) -> None:
        self._process, self._machine, self._zmalloc = process, process.machine, process.zmalloc
        machine, layout = process.machine, process.structs.rax
        self._word, self._load, self._store = process.pointer_size, process.load, process.store
        order = struct_order(machine)
        self._header = struct.Struct(order + "I")
        self._pointer = struct.Struct(order + struct_code(machine.types.void_pointer))
        # Bit-fields fill a word from its top on big-endian targets.
        big = machine.target.big_endian
        self._is_key, self._is_null, self._is_compressed = (
            1 << (31 - bit if big else bit) for bit in range(3)
        )
        self._size_shift = 0 if big else 3
        self._load_header = struct_loader(machine, self._header)
        # Few headers occur, so each is taken apart once.
        self._form = cache(self._form_of)
        self.count = field_loader(machine, layout["numele"])
        self.node_count = field_loader(machine, layout["numnodes"])
        self._set_count = field_storer(machine, layout["numele"])
        self._set_node_count = field_storer(machine, layout["numnodes"])
        self._key_length = layout.find("keyFixedLen")
        self._leafless_at = (
            field_loader(machine, self._key_length) if self._key_length else lambda tree: 0
        )

    def new(self, key_length: int = 0, metadata: int = 0) -> int:
        """Give `key_length` if all keys have it. Releases that can use it then make no leaves."""
        tree = self._zmalloc.calloc(self._process.structs.rax.size + metadata)
        if self._key_length:
            field_storer(self._machine, self._key_length)(tree, key_length)
        self._store(tree, self._create(tree, _Node()))
        return tree

    def metadata(self, tree: int) -> int:
        """The address of the owner's bytes behind the struct."""
        return tree + self._process.structs.rax.size

    def free(self, tree: int) -> None:
        for address, _ in list(self._nodes(tree)):
            self._zmalloc.free(address)
        self._zmalloc.free(tree)

    # One node

    def _links_offset(self, edges: int) -> int:
        return (_HEADER + edges + self._word - 1) & -self._word

    def node_size(self, edges: int, links: int, has_value: bool = False) -> int:
        return self._links_offset(edges) + self._word * (links + has_value)

    def _form_of(self, header: int) -> tuple[int, bool, bool, int, int]:
        """Where a node's edges end, whether it is compressed, whether a key ends there, and where
        its links start and end."""
        edges, compressed = header >> self._size_shift & 0x1FFFFFFF, header & self._is_compressed
        start = self._links_offset(edges)
        end = start + self._word * (1 if compressed else edges)
        return _HEADER + edges, bool(compressed), bool(header & self._is_key), start, end

    def _read(self, address: int) -> _Node:
        (header,) = self._load_header(address)
        edges_end, compressed, is_key, start, end = self._form(header)
        value = None
        if is_key:
            value = 0 if header & self._is_null else self._load(address + end)
        data = self._machine.read(address, end) if end > start else b""
        return _Node(data[_HEADER:edges_end], data[start:], compressed, value)

    def _image(self, node: _Node) -> bytes:
        edges, links, compressed, value = node
        header = len(edges) << self._size_shift | self._is_compressed * compressed
        if value is not None:
            header |= self._is_key if value else self._is_key | self._is_null
        start = (self._header.pack(header) + edges).ljust(self._links_offset(len(edges)), b"\0")
        return start + links + self._pointer.pack(value) if value else start + links

    def _run(self, edges: bytes, link: int, value: int | None = None) -> _Node:
        return _Node(edges, self._pointer.pack(link), len(edges) > 1, value)

    def _link(self, node: _Node, index: int = 0) -> int:
        link: int = self._pointer.unpack_from(node.links, index * self._word)[0]
        return link

    def _create(self, tree: int, node: _Node) -> int:
        image = self._image(node)
        address = self._zmalloc.malloc(len(image))
        self._machine.write(address, image)
        self._set_node_count(tree, self.node_count(tree) + 1)
        return address

    def _destroy(self, tree: int, address: int) -> None:
        self._zmalloc.free(address)
        self._set_node_count(tree, self.node_count(tree) - 1)

    def _rewrite(self, step: _Step, node: _Node, *, resize: bool) -> _Step:
        """Without `resize` the block stays as it is, so it may be larger than the node needs."""
        image, address = self._image(node), step.address
        if resize:
            address = self._zmalloc.realloc(address, len(image))
            self._store(step.place, address)
        self._machine.write(address, image)
        return _Step(step.place, address, step.depth)

    # One key

    def _walk(self, tree: int, key: bytes) -> tuple[list[_Step], int]:
        """The nodes that the key reaches, and the place of its value if that is a link."""
        read, load, word = self._machine.read, self._load, self._word
        leafless_at, load_header, form = self._leafless_at(tree), self._load_header, self._form
        path, place, depth = [], tree, 0
        while True:
            address = load(place)
            path.append(_Step(place, address, depth))
            if depth == len(key):
                return path, 0
            edges_end, compressed, _, start, end = form(load_header(address)[0])
            if start == end:
                return path, 0
            edges = read(address + _HEADER, edges_end - _HEADER)
            if compressed:
                index = 0 if key.startswith(edges, depth) else -1
                depth += len(edges)
            else:
                index = edges.find(key[depth])
                depth += 1
            if index < 0:
                return path, 0
            place = address + start + index * word
            if depth == leafless_at:
                return path, place

    def _value(self, key: bytes, last: _Step, slot: int) -> int | None:
        if slot:
            return self._load(slot)
        return self._read(last.address).value if last.depth == len(key) else None

    def find(self, tree: int, key: bytes) -> int | None:
        """The key's value, or None if it is not there."""
        path, slot = self._walk(tree, key)
        return self._value(key, path[-1], slot)

    def insert(self, tree: int, key: bytes, value: int = 0) -> bool:
        """Add a key or give it another value. Return whether it is new."""
        path, slot = self._walk(tree, key)
        if slot:
            self._store(slot, value)
            return False
        step = path[-1]
        node, rest = self._read(step.address), key[step.depth :]
        if not rest:
            self._rewrite(step, node._replace(value=value), resize=bool(value and not node.value))
            if node.value is not None:
                return False
        elif not node.edges:
            run = self._run(rest, self._branch(tree, b"", value), node.value)
            self._rewrite(step, run, resize=len(rest) > 1 or self._must_grow(step, run))
        elif node.compressed:
            self._store(step.place, self._split(tree, node, rest, value))
            self._destroy(tree, step.address)
        else:
            node = self._with_edge(node, rest[0], self._branch(tree, rest[1:], value))
            self._rewrite(step, node, resize=self._must_grow(step, node))
        self._set_count(tree, self.count(tree) + 1)
        return True

    def _must_grow(self, step: _Step, node: _Node) -> bool:
        if not self._process.rules.leafless_rax:
            return True
        size = self._links_offset(len(node.edges)) + len(node.links) + self._word * bool(node.value)
        return size > self._zmalloc.usable_size(step.address)

    def _branch(self, tree: int, rest: bytes, value: int) -> int:
        """The link to new nodes that spell the rest of a key and hold its value."""
        link = value if self._leafless_at(tree) else self._create(tree, _Node(value=value))
        return self._create(tree, self._run(rest, link)) if rest else link

    def _with_edge(self, node: _Node, edge: int, link: int) -> _Node:
        edges, links, index = node.edges, node.links, bisect_left(node.edges, edge)
        at = index * self._word
        links = links[:at] + self._pointer.pack(link) + links[at:]
        return _Node(edges[:index] + bytes([edge]) + edges[index:], links, False, node.value)

    def _split(self, tree: int, node: _Node, rest: bytes, value: int) -> int:
        """The nodes that replace a compressed one, when a new key ends or turns off inside it."""
        edges, link, shared = node.edges, self._link(node), _shared_length(node.edges, rest)
        if shared == len(rest):
            middle = self._run(edges[shared:], link, value)
        else:
            if beyond := edges[shared + 1 :]:
                link = self._create(tree, self._run(beyond, link))
            middle = self._run(edges[shared : shared + 1], link, None if shared else node.value)
            new = self._branch(tree, rest[shared + 1 :], value)
            middle = self._with_edge(middle, rest[shared], new)
        link = self._create(tree, middle)
        return self._create(tree, self._run(edges[:shared], link, node.value)) if shared else link

    def remove(self, tree: int, key: bytes) -> int | None:
        """Delete a key. Return its value, or None if it was not there."""
        path, slot = self._walk(tree, key)
        value = self._value(key, path[-1], slot)
        if value is None:
            return None
        self._set_count(tree, self.count(tree) - 1)
        node = self._read(path[-1].address)
        if slot and not node.is_chain:
            self._rewrite(path[-1], self._without_edge(node, key[-1]), resize=True)
        elif node.edges and not slot:
            self._rewrite(path[-1], node._replace(value=None), resize=False)
            # The server does not look for a merge when the node is already compressed.
            if len(node.edges) == 1:
                self._merge(tree, path)
        elif len(path) == 1:
            self._rewrite(path[0], _Node(), resize=False)
        else:
            self._prune(tree, path, key)
        return value

    def _without_edge(self, node: _Node, edge: int) -> _Node:
        edges, links, index = node.edges, node.links, node.edges.index(edge)
        links = links[: index * self._word] + links[(index + 1) * self._word :]
        return _Node(edges[:index] + edges[index + 1 :], links, False, node.value)

    def _prune(self, tree: int, path: list[_Step], key: bytes) -> None:
        """Free the last node of the path, and those above it that lead nowhere else."""
        while True:
            self._destroy(tree, path.pop().address)
            node = self._read(path[-1].address)
            if len(path) == 1 or not node.is_chain:
                break
        if node.compressed:
            self._rewrite(path[-1], _Node(value=node.value), resize=False)
            return
        node = self._without_edge(node, key[path[-1].depth])
        path[-1] = self._rewrite(path[-1], node, resize=True)
        if node.is_chain:
            self._merge(tree, path)

    def _merge(self, tree: int, path: list[_Step]) -> None:
        """Join the chain of nodes through the end of the path into one compressed node."""
        while len(path) > 1 and self._read(path[-2].address).is_chain:
            path.pop()
        place, address, depth = path[-1].place, path[-1].address, path[-1].depth
        leafless_at, edges, chain = self._leafless_at(tree), b"", []
        while (node := self._read(address)).is_chain:
            # A node whose link is a value is left out.
            if depth + len(edges) + len(node.edges) == leafless_at:
                break
            chain.append(address)
            edges, address = edges + node.edges, self._link(node)
        if len(chain) > 1:
            self._store(place, self._create(tree, self._run(edges, address)))
            for address in chain:
                self._destroy(tree, address)

    # All keys

    def _children(self, node: _Node, indexes: range) -> Iterator[tuple[bytes, int]]:
        for index in indexes:
            edges = node.edges if node.compressed else node.edges[index : index + 1]
            yield edges, self._link(node, index)

    def items(
        self, tree: int, start: bytes | None = None, *, reverse: bool = False
    ) -> Iterator[tuple[bytes, int]]:
        """Keys and values in order, from `start` on or, in reverse, from it back. Changing the
        tree ends the life of the iterator."""
        leafless_at = self._leafless_at(tree)
        # For each open node: its key, its value if that is still to come, and its children.
        stack: list[tuple[bytes, int | None, Iterator[tuple[bytes, int]]]]
        stack = [(b"", None, iter([(b"", self._load(tree))]))]
        while stack:
            prefix, value, children = stack[-1]
            child = next(children, None)
            if child is None:
                stack.pop()
                if value is not None:
                    yield prefix, value
                continue
            key, link = prefix + child[0], child[1]
            if start is not None and not start.startswith(key):
                if (key > start) == reverse:
                    continue
                start = None  # All that follows lies beyond it.
            is_wanted = start is None or reverse or key == start
            if key and len(key) == leafless_at:
                if is_wanted:
                    yield key, link
                continue
            node = self._read(link)
            if node.value is not None and is_wanted and not reverse:
                yield key, node.value
            count = len(node.links) // self._word
            first = count - 1 if reverse else 0
            if start is not None and len(key) < len(start) and not node.compressed:
                first = min(bisect_left(node.edges, start[len(key)]), count - reverse)
            indexes = range(first, -1, -1) if reverse else range(first, count)
            stack.append((key, node.value if reverse else None, self._children(node, indexes)))

    def first(self, tree: int) -> tuple[bytes, int] | None:
        return self._end(tree, last=False)

    def last(self, tree: int) -> tuple[bytes, int] | None:
        return self._end(tree, last=True)

    def _end(self, tree: int, *, last: bool) -> tuple[bytes, int] | None:
        """What `items` would yield first, by one way down."""
        read, link_at, word = self._machine.read, self._pointer.unpack_from, self._word
        leafless_at, key, address = self._leafless_at(tree), b"", self._load(tree)
        while True:
            (header,) = self._load_header(address)
            edges_end, compressed, is_key, start, end = self._form(header)
            if start == end or (is_key and not last):
                if not is_key:
                    return None
                return key, 0 if header & self._is_null else self._load(address + end)
            data = read(address, end)
            first = edges_end - 1 if last and not compressed else _HEADER
            key += data[first : edges_end if compressed else first + 1]
            (address,) = link_at(data, end - word if last else start)
            if len(key) == leafless_at:
                return key, address

    def _nodes(self, tree: int) -> Iterator[tuple[int, _Node]]:
        leafless_at, stack = self._leafless_at(tree), [(self._load(tree), 0)]
        while stack:
            address, depth = stack.pop()
            node = self._read(address)
            yield address, node
            depth += len(node.edges) if node.compressed else 1
            if depth != leafless_at:
                links = [(link, depth) for (link,) in self._pointer.iter_unpack(node.links)]
                stack += reversed(links)

    def shapes(self, tree: int) -> Counter[NodeShape]:
        """Its nodes, in the terms of `node_shapes`."""
        nodes = (node for _, node in self._nodes(tree))
        return Counter((len(it.edges), len(it.links) // self._word, bool(it.value)) for it in nodes)

    def pieces(
        self,
        depth: int,
        tree: int,
        name: str = "rax",
        *,
        struct_counts: int | None = None,
        node_counts: int | None = None,
    ) -> Iterator[Piece]:
        """The struct and every node. MEMORY USAGE counts their blocks unless told otherwise."""
        piece = self._process.piece
        counts = {"keys": self.count(tree), "nodes": self.node_count(tree)}
        yield piece(depth, name, tree, struct_counts, lambda: counts)
        for address, node in self._nodes(tree):
            details = {"prefix" if node.compressed else "children": len(node.edges)}
            yield piece(depth + 1, "raxNode", address, node_counts, details.copy)
