"""The nodes that a list has after loading: kept as they were saved, or filled push by push."""

from collections import Counter, defaultdict, deque
from collections.abc import Callable, Iterable, Sequence
from functools import partial

import lzf

from sdslab.inputs.rdb import packs
from sdslab.inputs.rdb.records import Blob, Run
from sdslab.keyspace.loading.encodings import (
    Encoding,
    Quicklist,
    ZiplistOrLinked,
    all_as_loaded,
    as_loaded,
    repacked,
)
from sdslab.keyspace.structures.quicklist import exceeds, may_be_packed
from sdslab.studies.pricing.shapes import (
    LinkedListStruct,
    ListNode,
    ListStruct,
    PackedBlock,
    Part,
    Parts,
    element_part,
)
from sdslab.studies.rdb.packing import EMPTY, blob_size, encoded_size, packs_for

_SMALLEST_COMPRESSED, _LEAST_GAIN = 48, 8

# A node's size, and a way to get its bytes.
_Node = tuple[int, Callable[[], bytes]]


class _Builder:
    """One encoding of one list. Only the nodes within the depth of its end are held."""

    def __init__(self, encoding: Quicklist, *, may_unwrap: bool) -> None:
        self._unwraps = encoding.unwraps and may_unwrap
        self._encoding, self._packs = encoding, packs_for(encoding.packed)
        self._parts: dict[Part, int] = defaultdict(int)
        self._tail: deque[_Node] = deque()
        self._nodes = self._packed_nodes = self._last_size = 0
        self._open: list[bytes] = []
        self._open_size = self._previous = 0

    def _append(self, size: int, image: Callable[[], bytes], *, is_packed: bool = True) -> None:
        self._nodes, self._last_size = self._nodes + 1, size
        self._packed_nodes += is_packed
        if self._nodes <= self._encoding.depth or not self._encoding.depth:
            self._parts[ListNode(size)] += 1
            return
        self._tail.append((size, image))
        if len(self._tail) > self._encoding.depth:
            size, image = self._tail.popleft()
            smaller = len(lzf.compress(image(), size) or b"") if size >= _SMALLEST_COMPRESSED else 0
            gains = 0 < smaller < size - _LEAST_GAIN
            self._parts[ListNode(smaller if gains else size, gains)] += 1

    def keep(self, node: Blob | bytes) -> None:
        if isinstance(node, Blob):
            self._append(
                blob_size(self._encoding.packed, node), partial(repacked, node, self._packs)
            )
        else:
            self._append(len(node), lambda: node, is_packed=False)

    def push(self, text: bytes) -> None:
        fill, size = self._encoding.fill, self._open_size or self._packs.empty_size
        is_plain = self._encoding.has_plain_nodes and exceeds(fill, len(text), 0)
        expected = size + len(text) + self._packs.assumed_overhead(len(text))
        if is_plain or exceeds(fill, expected, len(self._open) + 1):
            self._close()
        if is_plain:
            self.keep(text)
            return
        self._previous = self._packs.entry_size(text, self._previous)
        self._open_size = (self._open_size or self._packs.empty_size) + self._previous
        self._open.append(text)

    def _close(self) -> None:
        if self._open:
            self._append(self._open_size, partial(self._packs.image_of, self._open))
        self._open, self._open_size, self._previous = [], 0, 0

    def parts(self, elements: int) -> Parts:
        self._close()
        is_alone = self._unwraps and self._nodes == self._packed_nodes == 1
        if is_alone and may_be_packed(self._encoding.fill, self._last_size, elements):
            return [(PackedBlock(self._last_size), 1)]
        while self._tail:
            self._parts[ListNode(self._tail.popleft()[0])] += 1
        return [(ListStruct(), 1), *self._parts.items()]


class _OldBuilder:
    """The same where there are no quicklists. Texts are held while they may yet be one ziplist."""

    def __init__(self, encoding: ZiplistOrLinked, block: Blob | None) -> None:
        self._encoding, self._block = encoding, block
        self._first: list[bytes] = []
        self._later = Counter[Part]()

    def keep(self, node: Blob | bytes) -> None:
        for text in packs.entries(node.packing, node.data) if isinstance(node, Blob) else [node]:
            self.push(text)

    def push(self, text: bytes) -> None:
        if len(self._first) <= self._encoding.entries:
            self._first.append(text)
        else:
            self._later[element_part(as_loaded(text, was_packed=bool(self._block)))] += 1

    def parts(self, elements: int) -> Parts:
        encoding, block = self._encoding, self._block
        if (unpacked := encoding.unpacked(self._first, is_block=bool(block))) is None:
            size = len(block.data) if block else encoded_size(encoding.packed, self._first)
            return [(PackedBlock(size), 1)]
        self._later.update(map(element_part, all_as_loaded(self._first, unpacked)))
        return [(LinkedListStruct(), 1), *self._later.items()]


def reduce(
    encodings: Sequence[Encoding], content: Iterable[Run | Blob | bytes], block: Blob | None = None
) -> tuple[int, int, dict[Encoding, Parts]]:
    """The elements, the payload and each encoding's parts. A `Run` is pushed; a node is kept.
    `block` is the ziplist that the whole list was saved as, if it was."""
    builders: dict[Encoding, _Builder | _OldBuilder] = {}
    for encoding in encodings:
        if isinstance(encoding, Quicklist):
            builders[encoding] = _Builder(encoding, may_unwrap=block is None)
        elif isinstance(encoding, ZiplistOrLinked):
            builders[encoding] = _OldBuilder(encoding, block)
    elements = payload = 0
    for each in content:
        if isinstance(each, Run):
            count, size = len(each.texts), sum(map(len, each.texts))
            for builder in builders.values():
                deque(map(builder.push, each.texts), maxlen=0)
        else:
            count, size = 1, len(each) if isinstance(each, bytes) else 0
            if isinstance(each, Blob):
                count = packs.entry_count(each.packing, each.data)
                size = len(each.data) - EMPTY[each.packing] - 2 * count
            for builder in builders.values() if count else ():
                builder.keep(each)
        elements, payload = elements + count, payload + size
    return elements, payload, {encoding: it.parts(elements) for encoding, it in builders.items()}
