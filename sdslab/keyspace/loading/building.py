"""Building a value from its record, in the encoding that the server's loader gives it."""

from collections.abc import Iterable, Sequence
from functools import partial

from sdslab.inputs.rdb import packs
from sdslab.inputs.rdb.records import Blob, Damage, Members, Nodes, Packing, Run
from sdslab.keyspace.loading.encodings import (
    Loader,
    Packed,
    SavedValue,
    Table,
    ZiplistOrLinked,
    all_as_loaded,
    leading_integers,
    packed_entries,
    repacked,
)
from sdslab.keyspace.loading.growth import leave_as_loaded
from sdslab.keyspace.scores import parse_score
from sdslab.keyspace.subexpires import NEVER
from sdslab.keyspace.values import Values
from sdslab.keyspace.values.expiring import ExpiringHashes, Triple
from sdslab.keyspace.values.objects import Draft, Encoding, Robj

_TWICE = {
    "hash": "a hash has the same field twice",
    "set": "a set has the same member twice",
    "zset": "a sorted set has the same member twice",
}


def _triples(run: Run) -> list[Triple]:
    return list(zip(run.texts[::2], run.texts[1::2], map(int, run.numbers), strict=True))


def _in_order_of_time(rows: list[Triple]) -> list[Triple]:
    """As a listpackex adds them: before the others of the same time, or with none at the end."""
    timed = sorted((row for row in reversed(rows) if row[2]), key=lambda row: row[2])
    return timed + [row for row in rows if not row[2]]


class Builder:
    """`empty` gives a value to store under the key, and `fill` then loads the record into it."""

    def __init__(self, values: Values) -> None:
        self._values, self._packs = values, values.lists.packs
        self._loader = Loader(values.process.rules, values.settings)
        self._lists = self._loader.encoding(SavedValue("list"))

    def empty(self, value: Blob | Members | Nodes) -> Draft:
        type = "list" if isinstance(value, Nodes) else value.type
        if type == "list":
            lists, is_old = self._values.lists, isinstance(self._lists, ZiplistOrLinked)
            return lists.new_linked() if is_old else lists.new_quicklist()
        if type == "set":
            return self._values.sets.new_intset()
        return (self._values.hashes if type == "hash" else self._values.zsets).new_packed()

    def fill(self, it: Robj, value: Blob | Members | Nodes) -> None:
        if not isinstance(value, Nodes) and value.type != "list":
            self._collection(it, value, self._members(value))
        elif isinstance(self._lists, ZiplistOrLinked):
            self._old_list(it, self._lists, value)
        elif isinstance(value, Nodes):
            self._keep_nodes(it, value.nodes)
        else:
            items = self._values.lists.quicklist(it)
            for text in self._members(value).texts:
                items.push(text, at_tail=True)
            if isinstance(value, Members):
                self._values.lists.repack(it, divisor=1)

    def _members(self, value: Blob | Members) -> Run:
        if isinstance(value, Members):
            runs = list(value.runs)
            numbers = [number for run in runs for number in run.numbers]
            return Run([text for run in runs for text in run.texts], numbers)
        run = packs.members(value)
        if value.type != "zset":
            return run
        scores = [parse_score(text, self._loader.server) for text in run.texts[1::2]]
        if None in scores:
            raise Damage("a sorted set has a score that is not a number")
        return Run(run.texts[::2], [score for score in scores if score is not None])

    def _replace(self, it: Robj, draft: Draft) -> None:
        self._values.of(it).free()
        it.become(draft)

    def _old_list(self, it: Robj, encoding: ZiplistOrLinked, value: Blob | Members | Nodes) -> None:
        """A quicklist, which such a server cannot read, is taken element by element."""
        if isinstance(value, Nodes):
            nodes = ([n] if isinstance(n, bytes) else self._members(n).texts for n in value.nodes)
            texts = [text for node in nodes for text in node]
        else:
            texts = self._members(value).texts
        if (unpacked := encoding.unpacked(texts, is_block=isinstance(value, Blob))) is None:
            self._pack(it, value.data if isinstance(value, Blob) else self._packs.image_of(texts))
            return
        items = self._values.lists.of(it)
        for text in all_as_loaded(texts, unpacked):
            items.push(text, at_tail=True)

    def _keep_nodes(self, it: Robj, nodes: Iterable[Blob | bytes]) -> None:
        lists = self._values.lists
        items = lists.quicklist(it)
        for node in nodes:
            if isinstance(node, bytes):
                items.append_node(lists.store.new_plain(node))
            elif packs.entry_count(node.packing, node.data):
                items.append_node(lists.store.new(self._packs.adopt(repacked(node, self._packs))))
        lists.repack(it, divisor=1)

    def _collection(self, it: Robj, value: Blob | Members, run: Run) -> None:
        """A hash, a set or a sorted set."""
        type, blob = value.type, value if isinstance(value, Blob) else None
        names = run.texts[::2] if type == "hash" else run.texts
        if (not blob or value.has_expiry) and len(set(names)) < len(names):
            raise Damage(_TWICE[type])
        is_indexed = value.has_expiry and self._expiring_hashes.has_ebuckets
        if is_indexed and max(run.numbers, default=0) >= NEVER:
            raise Damage("a hash's field expires later than this release can record")
        saved = SavedValue(
            type,
            packing=blob.packing if blob else None,
            members=len(names),
            longest=max(map(len, run.texts), default=0),
            all_integers=type == "set" and leading_integers(names) == len(names),
            has_expiry=value.has_expiry,
        )
        match encoding := self._loader.encoding(saved):
            case Table():
                if encoding.has_objects:
                    unpacked = len(run.texts) if blob else encoding.unpacked(run.texts)
                    run = Run(all_as_loaded(run.texts, unpacked), run.numbers)
                    names = run.texts[::2] if type == "hash" else run.texts
                self._table(it, type, encoding, names, run)
            case Packed(name=Packing.INTSET) if blob:
                self._replace(it, self._values.sets.new_intset(blob.data))
            case Packed(name=Packing.INTSET):
                for name in names:
                    self._values.sets.of(it).add(name)
            case Packed() if blob:
                self._pack(it, repacked(blob, self._packs))
            case Packed():
                entry_size = partial(self._packs.entry_size, previous=0)
                entries, reserved = packed_entries(encoding, type, run, entry_size)
                self._pack(it, self._packs.image_of(entries), reserved)
            case _:
                pack = self._packs.adopt(blob.data if blob else self._image_of_triples(run))
                self._replace(it, self._expiring_hashes.new_listpack_ex(pack))

    @property
    def _expiring_hashes(self) -> ExpiringHashes:
        assert isinstance(self._values.hashes, ExpiringHashes)
        return self._values.hashes

    def _image_of_triples(self, run: Run) -> bytes:
        rows = _in_order_of_time(_triples(run))
        return self._packs.image_of(
            x for name, text, time in rows for x in (name, text, b"%d" % time)
        )

    def _add_timed(self, it: Robj, run: Run, turn: int) -> None:
        """The first `turn` fields have been through a listpack, which sorted them."""
        rows, fields = _triples(run), self._expiring_hashes.timed(it)
        for name, text, time in _in_order_of_time(rows[:turn]) + rows[turn:]:
            fields.set(name, text)
            if time:
                fields.set_time(name, time)

    def _pack(self, it: Robj, image: bytes, reserved: int = 0) -> None:
        process = self._values.process
        block = process.zmalloc.malloc(max(len(image), reserved))
        process.machine.write(block, image)
        self._replace(it, Draft(it.kind, Encoding[self._packs.name.upper()], block))

    def _table(self, it: Robj, type: str, table: Table, names: Sequence[bytes], run: Run) -> None:
        values, turn = self._values, table.turn(run.texts)
        history = self._loader.history(type, len(names), turn, table.grows, table.has_expiry)
        room = max(history.first or 0, history.expanded)
        if table.has_expiry:
            values.hashes.convert(it, room)
            self._add_timed(it, run, turn or 0)
        elif type == "hash":
            fields = values.hashes.convert(it, room)
            for name, text in zip(names, run.texts[1::2], strict=True):
                fields.set(name, text)
        elif type == "set":
            self._replace(it, values.sets.new_table(room))
            for name in names:
                values.sets.of(it).add(name)
        else:
            self._replace(it, values.zsets.new_skiplist(room))
            for name, score in zip(names, run.numbers, strict=True):
                values.zsets.of(it).add(name, score)
        if hashed := values.of(it).hashed:
            leave_as_loaded(hashed, history)
