"""The blocks that SET leaves for a key of a given shape, measured on one empty server."""

from collections import Counter
from collections.abc import Iterator, Mapping
from functools import cache, partial
from typing import NamedTuple

from attrs import frozen

from emu import OutOfMemory
from sds import dissect
from sds.anatomy import CLAMP
from sdslab.config import Config
from sdslab.errors import InputError
from sdslab.keyspace import Keyspace
from sdslab.keyspace.commands.base import STILL_CLOCK
from sdslab.keyspace.forecast import Forecast
from sdslab.keyspace.releases import KeyHome
from sdslab.keyspace.settings import MAX_BULK, GivenSettings
from sdslab.keyspace.structures.process import Piece
from sdslab.studies.block_sizes import Sample, Series
from sdslab.studies.entry_shapes import Shape, Value


class Block(NamedTuple):
    """`clamped` is the room that the clamp strands in it. A value's object has `encoding`."""

    role: str
    size: int
    counted: int
    requested: int
    clamped: int
    encoding: str | None


@frozen
class Part:
    """Some of a key's blocks, as they vary with one length: the key's if `key` is None, and
    otherwise the value's. It may leave out the blocks of the key, or those of the value."""

    key: int | None = None
    value: Value | None = None
    expires: bool = False
    of_key: bool = True
    of_value: bool = True


class EntryMeter:
    def __init__(self, config: Config, settings: GivenSettings = ()) -> None:
        self.config, self.settings = config, settings
        axes = (config.release, config.target, config.allocator, config.headers)
        self.keyspace = Keyspace(*axes, settings=settings)
        self.forecast, self._client = Forecast(self.keyspace), self.keyspace.client
        self._shares_block = self._client.rules.key_home is KeyHome.OBJECT
        self._never_embedded = self._client.strings.embstr_limit + 1
        self._set = cache(self._run_set)

    def _run_set(self, key_length: int, value: Value, expires: bool) -> list[Block]:
        client, key = self._client, b"k" * key_length
        if isinstance(value, bytes):
            draft = client.strings.from_argument(value)
        elif value > (limit := client.settings[MAX_BULK]):
            raise InputError(f"Redis refuses a value of {value:,} bytes: {MAX_BULK} is {limit:,}")
        else:
            try:
                draft = client.strings.of_length(value, is_argument=True)
            except OutOfMemory:
                raise InputError(f"{self.config} cannot hold {value:,} bytes") from None
        db = client.db
        db.add(key, draft)
        if expires:
            db.set_expiry(key, STILL_CLOCK + 1)
        it = db.object_of(handle := db.keys.find(key))
        # What collisions decide is in the price of the table.
        pieces = [piece for piece in db.pieces(handle, it) if not piece.chance]
        own = next(piece for piece in pieces if piece.role == "value")
        encoding = it.encoding.name.lower()
        blocks = [self._block(piece, encoding if piece is own else None) for piece in pieces]
        db.delete(key)
        return blocks

    def _block(self, piece: Piece, encoding: str | None) -> Block:
        process = self._client.process
        string = dissect(process.lib, piece.string) if piece.string else None
        clamped = string.stranded if string and string.stranded_by == CLAMP else 0
        requested = process.requested(piece)
        return Block(piece.role, piece.size, piece.counted, requested, clamped, encoding)

    def blocks(self, part: Part, length: int) -> list[Block]:
        key = length if part.key is None else part.key
        blocks = self._set(key, length if part.value is None else part.value, part.expires)
        # An object that holds its key counts as the key's.
        first = next(at for at, block in enumerate(blocks) if block.encoding) + self._shares_block
        return blocks[0 if part.of_key else first : None if part.of_value else first]

    def size(self, part: Part, length: int) -> int:
        return sum(block.size for block in self.blocks(part, length))

    def series(self, part: Part) -> Series:
        zmalloc = self._client.process.zmalloc
        return Series(partial(self._sample, part), zmalloc.usable_for, zmalloc.size_for)

    def _sample(self, part: Part, length: int) -> Sample:
        blocks = self.blocks(part, length)
        request = max(block.requested for block in blocks)
        return Sample(len(blocks), request, sum(block.size for block in blocks))

    def is_joint(self, value: Value, margin: int = 0) -> bool:
        """Whether the value may share a block with its key, if it were `margin` bytes shorter."""
        is_short = isinstance(value, bytes) or value - margin < self._never_embedded
        return self._shares_block and is_short

    def key_part(self, value: Value, expires: bool) -> Part:
        """The blocks that change with the key's length."""
        if self.is_joint(value):
            return Part(value=value, expires=expires)
        return Part(value=self._never_embedded, expires=expires, of_value=False)

    def terms(self, shape: Shape) -> Iterator[tuple[Part, int]]:
        """The parts that make up a key, each with its length. Few are shared by many shapes."""
        key, value, expires = shape
        yield self.key_part(value, expires), key
        if self.is_joint(value):
            return
        if isinstance(value, int):
            yield VALUE_ALONE, value
        else:
            yield Part(value=value, of_key=False), 1

    def parts(self, counts: Mapping[Shape, int]) -> dict[Part, Counter[int]]:
        """For each part, how many keys have it at each length."""
        parts: dict[Part, Counter[int]] = {}
        for shape, count in counts.items():
            for part, length in self.terms(shape):
                if part not in parts:
                    parts[part] = Counter()
                parts[part][length] += count
        return parts


VALUE_ALONE = Part(key=1, of_key=False)
