"""Short cuts to the shapes of small values. Equal shapes are one object, and so quick to count."""

from collections.abc import Callable, Hashable

from sdslab.inputs.rdb import packs, values
from sdslab.inputs.rdb.records import Blob, Members, Nodes, Packing, Run
from sdslab.studies.pricing.shapes import Collection, Shape, number_shape, string_shape
from sdslab.studies.rdb.packing import REPACKERS, has_integer
from sdslab.studies.rdb.reduction import Reducer

_MOST_COUNTED = 0xFFFE
# A pack's outline is one integer, which is found sooner than a tuple. Primes spread its hashes.
_ABOVE_ENTRIES, _ABOVE_SIZES = 100_003, 5_000_000_029
_SHAPES_REMEMBERED = 40_000
# So many members take as much memory as a shape without them.
_MEMBERS_A_SHAPE = 8


class Shortcuts:
    """A reducer for the fast loop. It finds a value's *outline*, which is cheap and decides the
    shape, and asks the real reducer only about an outline that is new."""

    def __init__(self, reducer: Reducer) -> None:
        self._reducer, self._loaders = reducer, reducer.loaders
        self.value, self.string, self.number = reducer.value, string_shape, number_shape
        self._hash_limits = sorted({loader.value_limit("hash") for loader in self._loaders})
        self._memories: list[dict[Hashable, Shape]] = []
        self._known, self._tables, self._members = self._memory(), self._memory(), 0

    def _memory(self) -> dict[Hashable, Shape]:
        self._memories.append({})
        return self._memories[-1]

    def forget_if_full(self) -> None:
        if sum(map(len, self._memories)) + self._members // _MEMBERS_A_SHAPE > _SHAPES_REMEMBERED:
            self._members = 0
            for memory in self._memories:
                memory.clear()

    def few(self, type: str, texts: list[bytes]) -> Shape:
        """A small set or hash. Its lengths are its outline, unless an integer might be packed."""
        lengths = list(map(len, texts))
        if type == "hash" and texts and (shape := self.table_hash(texts[0], lengths)):
            return shape
        is_plain = not has_integer(texts)
        if type == "set":
            lengths.sort()
        else:
            is_plain = is_plain and bool(texts) and texts[0] in self._reducer.first_fields
        if is_plain and (shape := self._known.get((type, *lengths))):
            return shape
        shape = self._reducer.members(Members(type, len(texts) // packs.WIDTHS[type], [Run(texts)]))
        if is_plain:
            self._known[type, *lengths] = shape
            self._members += len(lengths)
        return shape

    def table_hash(self, first_field: bytes, lengths: list[int]) -> Shape:
        """A hash that is a table under every limit, as a job queue's are. Such hashes seldom have
        the same lengths, but they differ only in members if they turn to a table at one field."""
        reducer = self._reducer
        if max(lengths) <= self._hash_limits[-1] or first_field not in reducer.first_fields:
            return None
        if reducer.has_objects:
            return None
        if shape := self._tables.get(members := tuple(lengths)):
            return shape
        outline, at = [count := len(lengths) // 2], 0
        for limit in self._hash_limits:
            while lengths[at] <= limit:
                at += 1
            outline.append(at // 2)
        if (like := self._known.get(tuple(outline))) is None:
            stand_in = Members("hash", count, [Run(list(map(bytes, lengths)))])
            like = self._known[tuple(outline)] = reducer.members(stand_in)
        assert isinstance(like, Collection)
        shape = Collection(like.saved, count, sum(lengths), like.parts, members, True)
        self._tables[members], self._members = shape, self._members + count
        return shape

    def blob_reducers(self) -> dict[int, Callable[[bytes], Shape]]:
        """A blob's outline is its header, with its size in the other packing if that is wanted."""
        reducers = {
            form: self._remembering(type, packing)
            for form, (type, packing) in values.BLOBS.items()
            if type != "list" and packing is not Packing.ZIPMAP
        }
        return reducers | {form: self._remembering("list", p) for form, p in values.NODES.items()}

    def _remembering(self, type: str, packing: Packing) -> Callable[[bytes], Shape]:
        known = self._memory()
        if type == "list":
            most = _MOST_COUNTED
        else:
            limits = (loader.entry_limit(type, packing) for loader in self._loaders)
            most = min(min(limits) * packs.WIDTHS[type], _MOST_COUNTED)

        def anew(data: bytes) -> Shape:
            blob = Blob(type, packing, data)
            return self.value(Nodes(packing, [blob]) if type == "list" else blob)

        def intset(data: bytes) -> Shape:
            outline = data[:8], len(data)
            if (shape := known.get(outline)) is None:
                shape = anew(data)
                if isinstance(shape, Collection) and shape.elements <= most:
                    known[outline] = shape
            return shape

        header = packs.ZIPLIST_HEADER if packing is Packing.ZIPLIST else packs.LISTPACK_HEADER
        read_header = header.unpack_from
        is_repacked = any(loader.packed.name is not packing for loader in self._loaders)
        repack = REPACKERS.get(packing) if is_repacked else None

        def pack(data: bytes) -> Shape:
            size, entries = read_header(data)
            if size != len(data) or entries > most or data[-1] != 0xFF:
                return anew(data)
            outline = size * _ABOVE_ENTRIES + entries
            if repack:
                outline = outline * _ABOVE_SIZES + repack(data)
            if (shape := known.get(outline)) is None:
                shape = known[outline] = anew(data)
            return shape

        return intset if packing is Packing.INTSET else pack
