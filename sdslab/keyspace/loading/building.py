"""Building a value from its record, step by step as the server's loader does."""

from collections.abc import Iterable, Sequence

from sdslab.inputs.rdb import packs
from sdslab.inputs.rdb.records import Blob, Damage, Members, Nodes, Packing
from sdslab.keyspace import settings as names
from sdslab.keyspace.loading.growth import History, leave_as_loaded
from sdslab.keyspace.loading.rules import FIRST_SLOTS, LoaderRules
from sdslab.keyspace.numbers import parse_integer
from sdslab.keyspace.scores import packed_score, parse_score
from sdslab.keyspace.values import Values
from sdslab.keyspace.values.hashes import TableHash
from sdslab.keyspace.values.objects import Draft, Encoding, Robj
from sdslab.keyspace.values.sets import TableSet
from sdslab.keyspace.values.zsets import SkipZset


def _pairs(texts: Sequence[bytes]) -> list[tuple[bytes, bytes]]:
    if len(texts) % 2:
        raise Damage(f"a collection of pairs has {len(texts):,} entries")
    return list(zip(texts[::2], texts[1::2], strict=True))


class Builder:
    """`empty` gives a value to store under the key, and `fill` then loads the record into it."""

    def __init__(self, values: Values, rules: LoaderRules) -> None:
        self._values, self._rules, self._limits = values, rules, values.settings
        self._server, self._packs = values.process.rules, values.lists.packs

    def empty(self, value: Blob | Members | Nodes) -> Draft:
        type = "list" if isinstance(value, Nodes) else value.type
        if type == "list":
            return self._values.lists.new_quicklist()
        if type == "set":
            return self._values.sets.new_intset()
        return (self._values.hashes if type == "hash" else self._values.zsets).new_packed()

    def fill(self, it: Robj, value: Blob | Members | Nodes) -> None:
        if isinstance(value, Nodes):
            self._keep_nodes(it, value.nodes)
        elif isinstance(value, Blob):
            self._adopt(it, value)
        else:
            runs = list(value.runs)
            texts = [text for run in runs for text in run.texts]
            if value.type == "zset":
                scores = [score for run in runs for score in run.numbers]
                self._zset(it, list(zip(texts, scores, strict=True)))
            else:
                {"list": self._list, "set": self._set, "hash": self._hash}[value.type](it, texts)

    def _image(self, blob: Blob) -> bytes:
        """A block stays as it is, unless this server packs in another way."""
        if blob.packing == self._packs.name:
            return blob.data
        return self._packs.image_of(packs.entries(blob.packing, blob.data))

    def _replace(self, it: Robj, draft: Draft) -> None:
        self._values.of(it).free()
        it.become(draft)

    def _leave(self, it: Robj, history: History | None) -> None:
        value = self._values.of(it)
        if history and isinstance(value, TableHash | TableSet | SkipZset):
            leave_as_loaded(value.table, history)

    def _push(self, it: Robj, texts: Iterable[bytes]) -> None:
        items = self._values.lists.quicklist(it)
        for text in texts:
            items.push(text, at_tail=True)

    def _list(self, it: Robj, texts: Iterable[bytes]) -> None:
        self._push(it, texts)
        self._values.lists.repack(it, divisor=1)

    def _keep_nodes(self, it: Robj, nodes: Iterable[Blob | bytes]) -> None:
        lists = self._values.lists
        items = lists.quicklist(it)
        for node in nodes:
            if isinstance(node, bytes):
                items.append_node(lists.store.new_plain(node))
            elif packs.entry_count(node.packing, node.data):
                items.append_node(lists.store.new(self._packs.adopt(self._image(node))))
        lists.repack(it, divisor=1)

    def _adopt(self, it: Robj, blob: Blob) -> None:
        values, limits = self._values, self._limits
        texts = packs.entries(blob.packing, blob.data)
        if len(texts) != packs.entry_count(blob.packing, blob.data):
            raise Damage(f"a {blob.packing} has {len(texts):,} entries, and declares otherwise")
        if blob.type == "list":
            self._push(it, texts)
        elif blob.type == "set":
            sets, is_intset = values.sets, blob.packing is Packing.INTSET
            self._replace(
                it, sets.new_intset(blob.data) if is_intset else sets.new_packed(self._image(blob))
            )
            limit = limits[names.INTSET_ENTRIES if is_intset else names.SET_ENTRIES]
            if len(texts) > limit or not (is_intset or self._server.listpack_sets):
                sets.convert(it, sets.new_table(len(texts)))
        elif blob.type == "hash":
            self._replace(it, values.hashes.new_packed(self._image(blob)))
            longest = max(map(len, texts), default=0) if blob.packing is Packing.ZIPMAP else 0
            if (
                len(_pairs(texts)) > limits[names.HASH_ENTRIES]
                or longest > limits[names.HASH_VALUE]
            ):
                count, is_sized = len(values.hashes.convert(it)), self._server.conversion_sizes_hash
                self._leave(it, History(count, count if is_sized else None))
        else:
            self._replace(it, values.zsets.new_packed(self._image(blob)))
            if any(parse_score(score, self._server) is None for _, score in _pairs(texts)):
                raise Damage("a sorted set has a score that is not a number")
            if (count := len(texts) // 2) > limits[names.ZSET_ENTRIES]:
                sized_for = count if self._rules.conversion_sizes_for_all else 0
                values.zsets.convert(it, values.zsets.new_skiplist(sized_for))
                self._leave(it, History(count, sized_for or None))

    def _set(self, it: Robj, texts: Sequence[bytes]) -> None:
        sets, limits, longest = self._values.sets, self._limits, 0
        history = None
        if len(texts) > limits[names.INTSET_ENTRIES]:
            self._replace(it, sets.new_table(len(texts)))
        for done, text in enumerate(texts):
            longest = max(longest, len(text))
            fits = done < limits[names.SET_ENTRIES] and longest <= limits[names.SET_VALUE]
            outgrows = it.encoding is Encoding.INTSET and parse_integer(text) is None
            if outgrows and fits and self._server.listpack_sets:
                self._to_listpack(it, texts[:done])
            elif outgrows or (it.encoding is Encoding.LISTPACK and not fits):
                sets.convert(it, sets.new_table(len(texts)))
                if not self._rules.conversion_sizes_for_all:
                    history = History(len(texts), first=done, taken=done, expanded=len(texts))
            if not sets.of(it).add(text):
                raise Damage("a set has the same member twice")
        self._leave(it, history)

    def _to_listpack(self, it: Robj, numbers: Sequence[bytes]) -> None:
        """The block has room for every number at the widest one's size."""
        process, packs_ = self._values.process, self._packs
        image = packs_.image_of(sorted(numbers, key=int))
        widest = max((packs_.entry_size(number, 0) for number in numbers), default=0)
        block = process.zmalloc.malloc(packs_.empty_size + widest * len(numbers))
        process.machine.write(block, image)
        self._replace(it, Draft(it.kind, Encoding.LISTPACK, block))

    def _hash(self, it: Robj, texts: Sequence[bytes]) -> None:
        hashes, pairs, history = self._values.hashes, _pairs(texts), None
        if len(pairs) > self._limits[names.HASH_ENTRIES]:
            hashes.convert(it, len(pairs))
        for done, pair in enumerate(pairs, 1):
            is_long = max(map(len, pair)) > self._limits[names.HASH_VALUE]
            turns = is_long and it.encoding is hashes.packed
            if not (hashes.convert(it) if turns else hashes.of(it)).set(*pair):
                raise Damage("a hash has the same field twice")
            if turns:
                wanted = len(pairs) if self._rules.expands_for_all_fields else len(pairs) - done
                first = done - 1 if self._server.conversion_sizes_hash else None
                history = History(len(pairs), first, done, wanted if wanted > FIRST_SLOTS else 0)
                hashes.convert(it, history.expanded)
        self._leave(it, history)

    def _zset(self, it: Robj, scored: Sequence[tuple[bytes, float]]) -> None:
        zsets, limits = self._values.zsets, self._limits
        if len(dict(scored)) < len(scored):
            raise Damage("a sorted set has the same member twice")
        longest = max((len(member) for member, _ in scored), default=0)
        if len(scored) <= limits[names.ZSET_ENTRIES] and longest <= limits[names.ZSET_VALUE]:
            ranked = sorted((score, member) for member, score in scored)
            texts = (
                it for score, member in ranked for it in (member, packed_score(score, self._server))
            )
            self._replace(it, zsets.new_packed(self._packs.image_of(texts)))
            return
        self._replace(it, zsets.new_skiplist(len(scored)))
        members = zsets.of(it)
        for member, score in scored:
            members.add(member, score)
