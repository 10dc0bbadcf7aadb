"""The parts that the emulated server does not build: arrays, templates and a stream's producers.

Each block is asked of the real allocator, but its size is reckoned from the server's structs, and
not measured. Where a count depends on the order of arrival, it is the usual one.
"""

from collections.abc import Callable, Sequence
from functools import cache, partial

from emu import Types
from emu.layout import round_up
from sdslab.keyspace.costs import Cost, added, total
from sdslab.keyspace.loading.tables import size_of
from sdslab.keyspace.releases import Counting, ServerRules
from sdslab.studies.pricing.shapes import Estimated, LoadedTable, Part, String

_TEMPLATES_A_CHUNK = 128


class Estimates:
    """Call it with a part. `block` prices an uncounted block, and `price` a measured part."""

    def __init__(
        self,
        types: Types,
        server: ServerRules,
        block: Callable[[int], Cost],
        price: Callable[[Part], Cost],
    ) -> None:
        self._types, self._server = types, server
        self._uncounted, self._price, self._word = block, price, types.target.pointer_size
        self._sizeof = cache(partial(size_of, types))

    def _block(self, size: int, counted: float | None = None) -> Cost:
        """Unless told otherwise, MEMORY USAGE counts all of it."""
        cost = self._uncounted(size)
        return cost._replace(counted=cost.allocated if counted is None else counted)

    def _asked(self, size: int) -> Cost:
        return self._block(size, size if self._server.counting is Counting.REQUESTS else None)

    def __call__(self, part: Estimated) -> Cost:
        cost: Cost = getattr(self, f"_{part.name.replace(' ', '_')}")(*part.arguments)
        return cost

    def _producer(self) -> Cost:
        table = self._price(LoadedTable("set", 1))
        return added(self._block(self._sizeof("ppp")), table._replace(counted=0))

    def _remembered_id(self, length: int) -> Cost:
        # Its share of the producer's table is an entry, and a slot and a half.
        share = 4.4 * self._word
        return added(self._block(self._sizeof("pqqp") + length), Cost(share, share))

    def _array(self, slots: int, blocks: int) -> Cost:
        own, directory = self._block(self._sizeof("qqqqqpiiiipp")), self._block(slots * self._word)
        if not blocks:
            return added(own, directory)
        entries = max(4, 1 << (blocks - 1).bit_length())
        return total(
            [(own, 1), (directory, blocks), (self._block(entries * self._sizeof("qiip")), 1)]
        )

    def _dense_slice(self, slots: int) -> Cost:
        return self._block(self._sizeof("iiiiip") + slots * self._word)

    def _sparse_slice(self, slots: int) -> Cost:
        offsets = round_up(2 * slots, self._word)
        return self._block(self._sizeof("iiiiip") + offsets + slots * self._word)

    def _array_item(self, bits: int, length: int) -> Cost:
        if bits <= 8 * self._word:
            return Cost()
        return self._block(length + (2 if length < 1 << 15 else 8))

    def _template_array(self, fields: int) -> Cost:
        return self._asked(self._sizeof("qq") + fields * self._word)

    def templates(self, templates: Sequence[Sequence[bytes]]) -> Cost:
        """What the server keeps once for all the hashes of each."""
        chunks = -(-len(templates) // _TEMPLATES_A_CHUNK)
        found = [(self._block((_TEMPLATES_A_CHUNK + 1) * self._word), chunks)]
        if templates:
            slots = max(4, 1 << (len(templates) - 1).bit_length())
            found += [(self._block(count * self._word), 1) for count in (slots, 8)]
        for fields in templates:
            blocks = (self._sizeof("qqqqqpppqi"), len(fields) * self._word, self._sizeof("pqp"))
            found += [(self._block(size), 1) for size in blocks]
            found += [(self._price(String(len(field))), 1) for field in fields]
        return total(found)
