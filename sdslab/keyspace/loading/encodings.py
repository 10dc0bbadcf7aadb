"""The encoding that a server's loader gives a saved value, under the server's limits.

The whole load and the single pass over a dump both ask `Loader.encoding`.
"""

from collections.abc import Callable, Mapping, Sequence
from functools import cache, lru_cache, partial
from operator import indexOf
from typing import NamedTuple

from sdslab.inputs.rdb import packs
from sdslab.inputs.rdb.records import Blob, Packing, Run
from sdslab.keyspace import settings as names
from sdslab.keyspace.loading.growth import History
from sdslab.keyspace.loading.rules import FIRST_SLOTS, LOADERS
from sdslab.keyspace.numbers import parse_integer, signed_width
from sdslab.keyspace.releases import SERVERS, FieldTtls, Scores, ServerRules
from sdslab.keyspace.scores import packed_score
from sdslab.keyspace.structures.members import Unpacked
from sdslab.keyspace.structures.packs import Packs

_ENTRIES = {"hash": names.HASH_ENTRIES, "set": names.SET_ENTRIES, "zset": names.ZSET_ENTRIES}
_VALUE = {"hash": names.HASH_VALUE, "set": names.SET_VALUE, "zset": names.ZSET_VALUE}
_EMPTY_LISTPACK = 7
_SAVED_WIDTH = 4


class SavedValue(NamedTuple):
    """All that a loader looks at in choosing an encoding.

    `packing` is None for a value that was saved element by element.
    """

    type: str
    packing: Packing | None = None
    members: int = 0
    longest: int = 0
    all_integers: bool = False
    has_expiry: bool = False
    # For a hash with a template: its longest value, or 0 if it was saved packed.
    longest_templated: int | None = None
    # Whether a table of it could only be estimated: some fields have lapsed, or it has very many.
    # A stream has it if it remembers idempotent producers.
    is_approximate: bool = False

    @property
    def is_estimate(self) -> bool:
        """A server that lacks a feature is priced with the plain hash that it could hold."""
        return self.type == "array" or self.longest_templated is not None


class Packed(NamedTuple):
    """One block. A sorted set that is packed on loading has its scores printed, as `scores`."""

    name: Packing
    scores: Scores | None = None
    short_back_lengths: bool = False


class Table(NamedTuple):
    """A hashtable or a skiplist. The loader turns to it at the first field or value longer than
    `longest`, at the first member that is not an integer, or else at once. It is then sized for
    all members, unless it `grows`."""

    name: str
    longest: int | None = None
    after_integers: bool = False
    grows: bool = False
    field_ttls: FieldTtls = FieldTtls.NONE
    # Whether its members are objects, among which an integer costs less than its text.
    has_objects: bool = False

    @property
    def has_expiry(self) -> bool:
        return self.field_ttls is not FieldTtls.NONE

    def turn(self, texts: Sequence[bytes]) -> int | None:
        """How many members were packed before the loader turned to a table."""
        if self.after_integers:
            return leading_integers(texts)
        if self.longest is None:
            return None
        return indexOf(map(self.longest.__lt__, map(len, texts)), True) // 2

    def unpacked(self, texts: Sequence[bytes]) -> int:
        """How many of these texts, saved one by one, pass through a pack on their way here."""
        if (turn := self.turn(texts)) is None:
            return 0
        return turn if self.after_integers else 2 * turn + 2


class ZiplistOrLinked(NamedTuple):
    """A list where there are no quicklists. It is one ziplist within these limits."""

    packed: Packed
    entries: int
    longest: int
    name: str = "linkedlist"

    def unpacked(self, texts: Sequence[bytes], *, is_block: bool) -> int | None:
        """How many elements pass through a ziplist on their way to a linked list, or None if the
        list stays a ziplist. A saved block is checked against the entry limit alone."""
        if len(texts) > self.entries:
            return len(texts) if is_block else 0
        too_long = (n for n, text in enumerate(texts) if len(text) > self.longest)
        return next((n for n in too_long if not is_block and not is_saved_integer(texts[n])), None)


class Quicklist(NamedTuple):
    """With `unwraps`, a lone node within the limit stays by itself."""

    packed: Packed
    fill: int
    depth: int
    has_plain_nodes: bool
    unwraps: bool
    name: str = "quicklist"


class Other(NamedTuple):
    """An encoding that has no variants."""

    name: str


Encoding = Packed | Table | ZiplistOrLinked | Quicklist | Other

LISTPACKEX = Other("listpackex")
TEMPLATE_LISTPACK, TEMPLATE_ARRAY = Other("template-listpack"), Other("template-array")
_ONLY = {"stream": Other("stream"), "array": Other("sliced-array")}


class Loader:
    """`limits` has the value of each setting that this release has."""

    def __init__(self, server: ServerRules, limits: Mapping[str, int]) -> None:
        self.server, self.rules, self.limits = server, LOADERS[server.name], limits
        packing = Packing.LISTPACK if server.listpacks else Packing.ZIPLIST
        self.packed = Packed(packing, short_back_lengths=server.exact_back_lengths)

    def _packs(self, type: str) -> bool:
        return type != "set" or self.server.listpack_sets

    def entry_limit(self, type: str, packing: Packing | None = None) -> int:
        if packing is Packing.INTSET:
            return self.limits[names.INTSET_ENTRIES]
        return self.limits[_ENTRIES[type]] if self._packs(type) else 0

    def value_limit(self, type: str) -> int:
        return self.limits[_VALUE[type]] if self._packs(type) else 0

    def adjustable_limits(self) -> dict[str, str]:
        """The type that each of this release's limits is for."""
        own = {
            it[type]: type for type in filter(self._packs, _ENTRIES) for it in (_ENTRIES, _VALUE)
        }
        return {names.INTSET_ENTRIES: "set", **own}

    def encoding(self, saved: SavedValue) -> Encoding:
        if saved.type in _ONLY:
            return _ONLY[saved.type]
        if saved.type == "list" and not self.server.quicklists:
            limits = self.limits[names.LIST_ENTRIES], self.limits[names.LIST_VALUE]
            return ZiplistOrLinked(self.packed, *limits)
        if saved.type == "list":
            fill, depth, server = self.limits[names.FILL], self.limits[names.DEPTH], self.server
            return Quicklist(self.packed, fill, depth, server.plain_nodes, server.listpack_lists)
        found = {"hash": self._hash, "set": self._set, "zset": self._zset}[saved.type](saved)
        has_objects = self.server.object_members
        return found._replace(has_objects=has_objects) if isinstance(found, Table) else found

    def is_estimate(self, saved: SavedValue) -> bool:
        lacks_expiry = saved.has_expiry and self.server.field_ttls is FieldTtls.NONE
        is_exact_anyway = saved.packing is not None and self.encoding(saved) == LISTPACKEX
        return saved.is_estimate or lacks_expiry or (saved.is_approximate and not is_exact_anyway)

    def _fits(self, saved: SavedValue) -> bool:
        """A saved block is checked against the entry limit alone, unless it is a zipmap."""
        is_checked = saved.packing in (None, Packing.ZIPMAP)
        is_short = not is_checked or saved.longest <= self.value_limit(saved.type)
        return is_short and saved.members <= self.entry_limit(saved.type)

    def _zset(self, saved: SavedValue) -> Encoding:
        if self._fits(saved):
            return self.packed._replace(scores=None if saved.packing else self.server.scores)
        # A saved block is converted member by member, and older servers start with an empty table.
        grows = bool(saved.packing) and not self.rules.conversion_sizes_for_all
        return Table("skiplist", grows=grows or not self.rules.sizes_tables)

    def _set(self, saved: SavedValue) -> Encoding:
        # A set that is saved member by member starts as an intset, unless it has too many.
        may_be_intset = saved.members <= self.entry_limit("set", Packing.INTSET)
        is_numbers = saved.packing is Packing.INTSET or (saved.all_integers and not saved.packing)
        if may_be_intset and is_numbers:
            return Packed(Packing.INTSET)
        # Only an intset that meets text becomes a listpack; one that is too long becomes a table.
        may_be_packed = saved.packing is Packing.LISTPACK or (may_be_intset and not is_numbers)
        if may_be_packed and self._fits(saved):
            return self.packed
        turns = may_be_intset and not saved.packing and not self.rules.conversion_sizes_for_all
        return Table("hashtable", after_integers=turns)

    def _hash(self, saved: SavedValue) -> Encoding:
        is_few = saved.members <= self.entry_limit("hash")
        if saved.longest_templated is not None and self.server.hash_templates:
            fits = is_few and saved.longest_templated <= self.value_limit("hash")
            return TEMPLATE_LISTPACK if fits else TEMPLATE_ARRAY
        expiry = self.server.field_ttls if saved.has_expiry else FieldTtls.NONE
        if self._fits(saved) and expiry is not FieldTtls.VOLATILE_SET:
            return LISTPACKEX if expiry is FieldTtls.EBUCKETS else self.packed
        # A hash of few fields is read into a pack, up to the first long one.
        turns = is_few and not saved.packing and expiry is not FieldTtls.VOLATILE_SET
        # Nobody sizes the table for a large hash with expiry times.
        grows = (expiry is FieldTtls.EBUCKETS or not self.rules.sizes_tables) and not turns
        return Table(
            "hashtable",
            longest=self.value_limit("hash") if turns else None,
            grows=not self.server.conversion_sizes_hash if saved.packing else grows,
            field_ttls=expiry,
        )

    def history(
        self, type: str, count: int, turn: int | None, grows: bool, has_expiry: bool = False
    ) -> History:
        """How a value's table comes to be. `turn` members were packed before it was made."""
        if turn is not None and type == "set":
            return History(count, first=turn, taken=turn, expanded=count)
        if turn is not None:
            wanted = count if self.rules.expands_for_all_fields else count - turn - 1
            wanted = wanted if self.rules.sizes_tables else 0
            first = turn if self.server.conversion_sizes_hash else None
            # The field that did not fit is added before the table is sized, unless fields expire.
            taken = turn if has_expiry else turn + 1
            return History(count, first, taken, wanted if wanted > FIRST_SLOTS else 0)
        return History(count, None if grows else count)


def repacked(blob: Blob, into: Packs) -> bytes:
    """A block stays as it is, unless the server packs in another way."""
    is_kept = blob.packing == into.name
    return blob.data if is_kept else into.image_of(packs.entries(blob.packing, blob.data))


def is_saved_integer(text: bytes) -> bool:
    """Whether a dump holds this text as a number."""
    return (number := parse_integer(text)) is not None and signed_width(number) <= _SAVED_WIDTH


def as_loaded(text: bytes, *, was_packed: bool = False) -> bytes:
    """Marked, if the loader gets it as a number or from a pack, and so never makes an embstr."""
    return Unpacked(text) if was_packed or is_saved_integer(text) else text


def all_as_loaded(texts: Sequence[bytes], unpacked: int) -> list[bytes]:
    return [as_loaded(text, was_packed=n < unpacked) for n, text in enumerate(texts)]


def leading_integers(texts: Sequence[bytes]) -> int:
    return next((n for n, text in enumerate(texts) if parse_integer(text) is None), len(texts))


@cache
def _score_printer(style: Scores) -> Callable[[float], bytes]:
    rules = next(rules for rules in SERVERS.values() if rules.scores is style)
    printer = partial(packed_score, rules=rules)
    remembering = lru_cache(maxsize=1 << 14)(printer)
    # 0.0 and -0.0 are equal, but may not print alike.
    return lambda score: remembering(score) if score else printer(score)


def packed_entries(
    encoding: Packed, type: str, run: Run, entry_size: Callable[[bytes], int]
) -> tuple[list[bytes], int]:
    """The entries that the loader packs for these members, and the bytes that it reserves."""
    texts = run.texts
    if encoding.scores:
        printed, ranked = _score_printer(encoding.scores), zip(run.numbers, texts, strict=True)
        return [each for score, text in sorted(ranked) for each in (text, printed(score))], 0
    if type == "set" and encoding.name is Packing.LISTPACK and (count := leading_integers(texts)):
        # The intset that these numbers went into first gets room for all of them at their widest
        # when it turns into a listpack, and the loader never gives that back.
        numbers = sorted(texts[:count], key=int)
        return numbers + texts[count:], _EMPTY_LISTPACK + count * max(map(entry_size, numbers))
    return texts, 0
