"""A stream's node: one listpack of entries, byte for byte.

It opens with the *master entry*: the numbers of live and of deleted entries, the number and names
of the first entry's fields, and a 0. Each entry is then its flags, its id as two differences from
the node's *master id*, its data, and its number of elements. An entry with the master's fields
holds only values; any other holds a count and pairs. Deleting an entry only sets a flag.
"""

from collections.abc import Iterator, Sequence

from sdslab.keyspace.structures.listpack import Listpacks, integer_entry
from sdslab.keyspace.structures.stream.ids import SEQUENCE_MASK, id_parts, make_id
from sdslab.pack_entries import END

DELETED, SAME_FIELDS = 1, 2

_FLAGS_SIZE = 2
_SIGN = 1 << 63
_LONGEST_COUNTS = 20


class StreamNodes(Listpacks):
    """`pairs` are fields and values in turn. What changes a node returns its new address."""

    number = staticmethod(integer_entry)

    def _number_at(self, data: bytes, at: int) -> tuple[int, int]:
        if data[at] < 128:
            return data[at], at + 2
        text, end = self._decode(data, at)
        return int(text), end

    def master_fields(self, pairs: Sequence[bytes]) -> bytes:
        return self.number(len(pairs) // 2) + b"".join(map(self._encode, pairs[::2]))

    def _id_image(self, master_id: int, entry_id: int) -> bytes:
        ms, sequence = (entry_id >> 64) - (master_id >> 64), entry_id - master_id
        # Each difference wraps as a signed 64-bit number.
        ms, sequence = (
            (ms + _SIGN & SEQUENCE_MASK) - _SIGN,
            (sequence + _SIGN & SEQUENCE_MASK) - _SIGN,
        )
        return integer_entry(ms) + integer_entry(sequence)

    def entry_image(
        self, master_id: int, entry_id: int, pairs: Sequence[bytes], *, same_fields: bool
    ) -> tuple[bytes, int]:
        """An entry's bytes and its number of elements."""
        if same_fields:
            data = list(map(self._encode, pairs[1::2]))
        else:
            data = [self.number(len(pairs) // 2), *map(self._encode, pairs)]
        head = self.number(SAME_FIELDS * same_fields) + self._id_image(master_id, entry_id)
        return b"".join([head, *data, self.number(len(data) + 3)]), len(data) + 4

    def create(self, pairs: Sequence[bytes], room: int) -> int:
        """A node of at least `room` bytes with no entries yet, whose master has these fields."""
        empty = self._empty
        node = self._zmalloc.malloc(max(room, len(empty)))
        self._machine.write(node, empty)
        master = self.number(0) * 2 + self.master_fields(pairs) + self.number(0)
        return self._splice(node, self.header_size, self.header_size, master, len(pairs) // 2 + 4)

    def _start(self, node: int, more: int = 0) -> bytes:
        """A node's header, its two counts, and at least `more` bytes if there are so many."""
        return self._machine.read(
            node, min(self.header_size + _LONGEST_COUNTS + more, self.size(node))
        )

    def _counts(self, data: bytes) -> tuple[int, int, int, int]:
        """The two counts, each followed by the offset at which it ends."""
        live, middle = self._number_at(data, self.header_size)
        deleted, end = self._number_at(data, middle)
        return live, middle, deleted, end

    def counts(self, node: int) -> tuple[int, int]:
        """How many entries are live, and how many are marked as deleted."""
        return self._counts(self._start(node))[::2]

    def _renumber(self, node: int, start: int, end: int, number: int) -> int:
        image = self.number(number)
        if len(image) != end - start:
            return self._splice(node, start, end, image, 0)
        self._machine.write(node + start, image)
        return node

    def append(self, node: int, master_id: int, entry_id: int, pairs: Sequence[bytes]) -> int:
        fields = self.master_fields(pairs)
        live, middle, _, end = self._counts(data := self._start(node, len(fields)))
        same = data.startswith(fields, end)
        node = self._renumber(node, self.header_size, middle, live + 1)
        image, elements = self.entry_image(master_id, entry_id, pairs, same_fields=same)
        end = self.size(node) - 1
        return self._splice(node, end, end, image, elements)

    def shrink_to_fit(self, node: int) -> int:
        size = self.size(node)
        return self._zmalloc.realloc(node, size) if size < self._zmalloc.usable_size(node) else node

    def mark_deleted(self, node: int, offsets: Sequence[int]) -> int:
        """A count that gets shorter makes the server cut the node's block to fit."""
        for at in offsets:
            self._machine.write(node + at, bytes([self._machine.read(node + at, 1)[0] | DELETED]))
        live, middle, deleted, end = self._counts(self._start(node))
        node = self._renumber(node, self.header_size, middle, live - len(offsets))
        start = self.header_size + len(self.number(live - len(offsets)))
        return self._renumber(node, start, start + end - middle, deleted + len(offsets))

    def offsets(self, data: bytes, start: int = 0) -> Iterator[int]:
        """Where each live entry of a node's image starts, from the entry at `start` on."""
        skip = self._skip
        fields, at = self._number_at(data, skip(data, self.header_size, 2))
        at = start or skip(data, at, fields + 1)
        while (flags := data[at]) != END:
            if not flags & DELETED:
                yield at
            if flags & SAME_FIELDS:
                at = skip(data, at + _FLAGS_SIZE, fields + 3)
            else:
                count, at = self._number_at(data, skip(data, at + _FLAGS_SIZE, 2))
                at = skip(data, at, 2 * count + 1)

    def find_entry(self, data: bytes, master_id: int, entry_id: int) -> int | None:
        """The offset of a live entry. Consumers mostly ask for the latest, so that comes first."""
        wanted = self._id_image(master_id, entry_id)
        if data.startswith(wanted, (at := self._last_offset(data)) + _FLAGS_SIZE):
            return None if data[at] & DELETED else at
        found = (at for at in self.offsets(data) if data.startswith(wanted, at + _FLAGS_SIZE))
        return next(found, None)

    def sure_offset(self, data: bytes, master_id: int, entry_id: int) -> int:
        """The offset of an entry that is known to be live here, found by searching for its id.
        It is 0 if other bytes look the same, and the node has to be walked."""
        wanted = self._id_image(master_id, entry_id)
        heads = [self.number(flags) + wanted for flags in (0, SAME_FIELDS)]
        found = {at for head in heads for at in (data.find(head), data.rfind(head))} - {-1}
        return found.pop() if len(found) == 1 else 0

    def id_at(self, data: bytes, at: int, master_id: int) -> int:
        ms, at = self._number_at(data, at + _FLAGS_SIZE)
        master_ms, master_sequence = id_parts(master_id)
        sequence = master_sequence + self._number_at(data, at)[0]
        return make_id(master_ms + ms & SEQUENCE_MASK, sequence & SEQUENCE_MASK)

    def _last_offset(self, data: bytes) -> int:
        at = self._before(data, len(data) - 1)
        for _ in range(self._number_at(data, at)[0]):
            at = self._before(data, at)
        return at

    def last_id(self, data: bytes, master_id: int) -> int:
        """The id of the last entry, even if that is deleted."""
        return self.id_at(data, self._last_offset(data), master_id)

    def checked_count(self, data: bytes) -> int | None:
        """How many live entries a saved node has, or None if it is not a well-formed node."""
        try:
            live = self._counts(data[: self.header_size + _LONGEST_COUNTS])[0]
            offsets = list(self.offsets(data))
            for at in offsets:
                self.id_at(data, at, 0)
                self.pairs_at(data, at)
            self.last_id(data, 0)
        except (IndexError, ValueError):
            return None
        return live if live == len(offsets) else None

    def _texts(self, data: bytes, at: int, count: int) -> list[bytes]:
        texts = []
        for _ in range(count):
            text, at = self._decode(data, at)
            texts.append(text)
        return texts

    def pairs_at(self, data: bytes, at: int) -> list[bytes]:
        start = self._skip(data, at + _FLAGS_SIZE, 2)
        if not data[at] & SAME_FIELDS:
            count, start = self._number_at(data, start)
            return self._texts(data, start, 2 * count)
        count, names = self._number_at(data, self._skip(data, self.header_size, 2))
        pairs = zip(self._texts(data, names, count), self._texts(data, start, count), strict=True)
        return [text for pair in pairs for text in pair]
