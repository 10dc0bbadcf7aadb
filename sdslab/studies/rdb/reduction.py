"""From a value's record to its shape."""

from bisect import bisect_left
from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from itertools import chain, compress

from sdslab.inputs.rdb import packs
from sdslab.inputs.rdb.records import (
    Array,
    Blob,
    Members,
    ModuleValue,
    Nodes,
    Packing,
    Run,
    Stream,
    Templated,
    Value,
)
from sdslab.keyspace.loading.encodings import (
    Encoding,
    Loader,
    Packed,
    SavedValue,
    Table,
    leading_integers,
)
from sdslab.studies.pricing.shapes import Collection, PackedBlock, Parts, Shape, string_shape
from sdslab.studies.rdb import estimated, lists
from sdslab.studies.rdb.members import MemberTally
from sdslab.studies.rdb.packing import EMPTY, blob_size, integer_of
from sdslab.studies.rdb.streams import StreamShape

_TYPES = ("set", "hash", "zset")
_BEYOND = 1 << 64
_FIELDS_REMEMBERED, _LONGEST_REMEMBERED = 10_000, 200


def _rounded_up(number: int, limits: Sequence[int]) -> int:
    return limits[bisect_left(limits, number)]


class Reducer:
    """Reduces values for these loaders. Fields that expired before `now` are dropped and counted.

    `modules` has each module's keys and saved bytes.
    """

    def __init__(self, loaders: Sequence[Loader], now: int = 0) -> None:
        self.loaders, self._now = loaders, now
        packings = {type: [None, Packing.INTSET] if type == "set" else [None] for type in _TYPES}
        self._counts = {
            type: sorted({_BEYOND, *(it.entry_limit(type, how) for it in loaders for how in hows)})
            for type, hows in packings.items()
        }
        self._lengths = {
            type: sorted({_BEYOND, *(it.value_limit(type) for it in loaders)}) for type in _TYPES
        }
        self._most_in_a_listpack_set = max(it.entry_limit("set") for it in loaders)
        # Where members are objects, their lengths are not enough: an integer costs less.
        self.has_objects = any(it.server.object_members for it in loaders)
        self._encodings = cache(self._all_encodings)
        self.first_fields: set[bytes] = set()
        self.modules: dict[str, tuple[int, int]] = {}
        self.expired_fields = self.emptied_hashes = 0
        self.has_field_expiry = False

    def _all_encodings(self, saved: SavedValue) -> tuple[Encoding, ...]:
        return tuple(dict.fromkeys(loader.encoding(saved) for loader in self.loaders))

    def _rounded(self, saved: SavedValue) -> SavedValue:
        """With each figure raised to the next limit in play, so that few stand for all values."""
        type, packing, members, longest, all_integers, has_expiry, templated, approximate = saved
        lengths = self._lengths[type]
        rounded = _rounded_up(members, self._counts[type]), _rounded_up(longest, lengths)
        templated = templated and _rounded_up(templated, lengths)
        return SavedValue(type, packing, *rounded, all_integers, has_expiry, templated, approximate)

    def value(self, value: Value) -> Shape:
        match value:
            case bytes():
                return string_shape(value)
            case Blob(type="list"):
                return self._list(None, [packs.members(value)], value)
            case Blob():
                return self._blob(value)
            case Members(type="list"):
                return self._list(None, value.runs)
            case Members():
                return self.members(value)
            case Nodes():
                return self._list(value.packing, value.nodes)
            case Templated():
                return self._templated(value)
            case Stream():
                it = StreamShape(value)
                saved = SavedValue("stream", is_approximate=it.has_producers)
                return self._only_encoding(saved, it.entries, it.payload, list(it.parts.items()))
            case Array():
                return self._only_encoding(SavedValue("array"), *estimated.array(value))
            case ModuleValue():
                keys, size = self.modules.get(value.module, (0, 0))
                self.modules[value.module] = keys + 1, size + value.size
                return None

    def _only_encoding(self, saved: SavedValue, elements: int, payload: int, parts: Parts) -> Shape:
        return Collection(saved, elements, payload, dict.fromkeys(self._encodings(saved), parts))

    def _list(
        self,
        packing: Packing | None,
        content: Iterable[Run | Blob | bytes],
        block: Blob | None = None,
    ) -> Shape:
        saved = SavedValue("list", packing)
        elements, payload, parts = lists.reduce(self._encodings(saved), content, block)
        return Collection(saved, elements, payload, parts) if elements else None

    def _blob(self, blob: Blob) -> Shape:
        type, packing, data = blob.type, blob.packing, blob.data
        if not (count := packs.member_count(blob)):
            return None
        entries = count * packs.width_of(blob)
        payload = len(data) - EMPTY[packing] - (0 if packing is Packing.INTSET else 2 * entries)
        encodings = self._encodings(saved := self._rounded(SavedValue(type, packing, count)))
        packed = [it for it in encodings if isinstance(it, Packed)]
        if len(packed) == len(encodings) and packing is not Packing.ZIPMAP and not blob.has_expiry:
            parts: dict[Encoding, Parts] = {
                it: [(PackedBlock(blob_size(it, blob)), 1)] for it in packed
            }
            return Collection(saved, count, payload, parts)
        run = packs.members(blob)
        run = Run(run.texts[::2]) if type == "zset" else run
        return self.members(Members(type, count, [run], blob.has_expiry), blob, payload)

    def _templated(self, value: Templated) -> Shape:
        texts = list(chain.from_iterable(zip(value.fields, value.values, strict=True)))
        longest = 0 if value.is_packed else max(map(len, value.values), default=0)
        members = Members("hash", len(value.fields), [Run(texts)])
        return self.members(members, payload=sum(map(len, value.values)), longest_templated=longest)

    def _unexpired(self, runs: Iterable[Run]) -> Iterator[Run]:
        self.has_field_expiry = True
        for run in runs:
            lives = [not time or time >= self._now for time in run.numbers]
            self.expired_fields += lives.count(False)
            if any(lives):
                pairs = compress(zip(run.texts[::2], run.texts[1::2], strict=True), lives)
                yield Run(list(chain.from_iterable(pairs)), list(compress(run.numbers, lives)))

    def members(
        self,
        value: Members,
        blob: Blob | None = None,
        payload: int | None = None,
        longest_templated: int | None = None,
    ) -> Shape:
        """`blob` is what the members were saved in, if anything."""
        type, tally = value.type, MemberTally(value.type, counts_integers=self.has_objects)
        runs = self._unexpired(value.runs) if value.has_expiry else iter(value.runs)
        # Of a large value only lengths are needed, and its first member.
        is_small = value.count <= self._counts[type][-2]
        keeps_texts = is_small or longest_templated is not None
        is_correlated = blob is not None and type == "hash"
        if type != "zset" and not blob and (first := next(runs, None)):
            tally.add(first, keeps_texts=keeps_texts)
            is_correlated = type == "hash" and self._is_usual(first.texts[0])
            if type == "set" and integer_of(first.texts[0]) is None:
                is_small = value.count <= self._most_in_a_listpack_set
        needs_runs = is_small or value.lengths is None or self.has_objects
        for run in runs if needs_runs else ():
            tally.add(run, keeps_texts=keeps_texts)
        for lengths in value.lengths or ():
            tally.add_lengths(lengths)
        if not tally.count:
            self.emptied_hashes += bool(value.count)
            return None
        # Fields expire only after the load, so the encoding goes by the count that was saved.
        saved = SavedValue(
            type,
            packing=blob.packing if blob else None,
            members=value.count,
            longest=tally.longest,
            all_integers=type == "set" and leading_integers(tally.texts) == value.count,
            has_expiry=value.has_expiry,
            longest_templated=longest_templated,
            is_approximate=value.has_expiry
            and (tally.count < value.count or not tally.times.is_exact),
        )
        encodings = self._encodings(saved := self._rounded(saved))
        return Collection(
            saved,
            tally.count,
            tally.payload if payload is None or tally.count < value.count else payload,
            {encoding: tally.parts(encoding, blob) for encoding in encodings},
            tally.members if any(isinstance(it, Table) for it in encodings) else (),
            is_correlated,
            tally.earliest,
        )

    def _is_usual(self, field: bytes) -> bool:
        """Whether an earlier hash began with this field too."""
        if field in self.first_fields:
            return True
        if len(self.first_fields) < _FIELDS_REMEMBERED and len(field) < _LONGEST_REMEMBERED:
            self.first_fields.add(field)
        return False
