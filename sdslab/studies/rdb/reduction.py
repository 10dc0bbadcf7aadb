"""From a value's record to its shape. Equal shapes are one object, so they are counted quickly."""

from bisect import bisect_left
from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Sequence
from itertools import chain

from sdslab.inputs.rdb import packs, values
from sdslab.inputs.rdb.records import (
    Array,
    Blob,
    Damage,
    Members,
    ModuleValue,
    Nodes,
    Packing,
    Run,
    Stream,
    Templated,
    Value,
)
from sdslab.studies.rdb import lists, sketches
from sdslab.studies.rdb.forms import MemberTally, member_parts, own_parts
from sdslab.studies.rdb.packing import EMPTY, blob_size, integer_of, repacked_size
from sdslab.studies.rdb.routes import Router
from sdslab.studies.rdb.shapes import (
    BEYOND,
    MEMBERS,
    ONLY_FORM,
    Collection,
    Family,
    Form,
    Packed,
    Parts,
    Quicklist,
    Shape,
    Traits,
)

_SHARED, _NARROW = b"1", b"10000"
_WIDE = {digits: b"3".ljust(digits, b"0") for digits in range(10, 20)} | {20: b"-3".ljust(20, b"0")}
_UNCOUNTED = 0xFFFF
_SHAPES_REMEMBERED = 40_000


def _rounded_up(number: int, limits: Sequence[int]) -> int:
    return limits[bisect_left(limits, number)]


class Reducer:
    """Reduces values for these configurations. `modules` has each one's keys and saved bytes."""

    def __init__(self, routers: Sequence[Router]) -> None:
        self._routers = routers
        self._counts = {
            type: sorted({BEYOND, *(n for router in routers for n in router.entry_limits(type))})
            for type in ("hash", "set", "zset")
        }
        self._lengths = {
            type: sorted({BEYOND, *(router.value_limit(type) for router in routers)})
            for type in self._counts
        }
        self._families: dict[Traits, Family] = {}
        self._memories: list[dict[Hashable, Shape]] = []
        self._known = self._memory()
        self._nearby: dict[tuple[str, int, int, bool], Family] = {}
        self.modules: dict[str, tuple[int, int]] = {}

    def _memory(self) -> dict[Hashable, Shape]:
        self._memories.append({})
        return self._memories[-1]

    def forget_if_full(self) -> None:
        if len(self._nearby) + sum(map(len, self._memories)) > _SHAPES_REMEMBERED:
            self._nearby.clear()
            for memory in self._memories:
                memory.clear()

    def _family(self, traits: Traits) -> Family:
        if traits not in self._families:
            forms = chain.from_iterable(router.route_for(traits).forms for router in self._routers)
            self._families[traits] = Family(traits, tuple(dict.fromkeys(forms)))
        return self._families[traits]

    def _traits(
        self, type: str, saved_as: Packing | None, count: int, longest: int, **others: bool
    ) -> Traits:
        count = _rounded_up(count, self._counts[type])
        return Traits(type, saved_as, count, _rounded_up(longest, self._lengths[type]), **others)

    def number(self, number: int) -> Shape:
        if -(1 << 31) <= number < 1 << 31:
            return _SHARED if 0 <= number < 10_000 else _NARROW
        return _WIDE[len(str(number))]

    def string(self, text: bytes) -> Shape:
        number = integer_of(text)
        return len(text) if number is None else self.number(number)

    def value(self, value: Value) -> Shape:
        match value:
            case bytes():
                return self.string(value)
            case Blob(type="list"):
                return self._list(None, [Run(packs.entries(value.packing, value.data))], False)
            case Blob():
                return self._blob(value)
            case Members(type="list"):
                return self._list(None, value.runs, True)
            case Members():
                return self._members(value.type, None, value.count, value.runs, value.has_expiry)
            case Nodes():
                return self._list(value.packing, value.nodes, True)
            case Templated():
                return self._templated(value)
            case Stream():
                return self._sketch("stream", *sketches.stream(value))
            case Array():
                return self._sketch("array", *sketches.array(value))
            case ModuleValue():
                keys, size = self.modules.get(value.module, (0, 0))
                self.modules[value.module] = keys + 1, size + value.size
                return None

    def _sketch(self, type: str, elements: int, payload: int, parts: Parts) -> Shape:
        return Collection(self._family(Traits(type)), elements, payload, {ONLY_FORM: parts})

    def _list(
        self, saved_as: Packing | None, content: Iterable[Run | Blob | bytes], may_unwrap: bool
    ) -> Shape:
        family = self._family(Traits("list", saved_as))
        forms = [form for form in family.forms if isinstance(form, Quicklist)]
        elements, payload, parts = lists.reduce(forms, content, may_unwrap)
        return Collection(family, elements, payload, parts) if elements else None

    def _blob(self, blob: Blob) -> Shape:
        type, packing, data = blob.type, blob.packing, blob.data
        entries = packs.entry_count(packing, data)
        width = 3 if blob.has_expiry else 1 if type == "set" else 2
        count, left_over = divmod(entries, width)
        if left_over:
            raise Damage(f"a {type} has {entries:,} entries in its {packing}")
        if not count:
            return None
        payload = len(data) - EMPTY[packing] - (0 if packing is Packing.INTSET else 2 * entries)
        family = self._family(self._traits(type, packing, count, 0))
        packed = [form for form in family.forms if isinstance(form, Packed)]
        if len(packed) == len(family.forms) and packing is not Packing.ZIPMAP and width < 3:
            parts: dict[Form, Parts] = {
                form: [(("packed", blob_size(form, blob), 0), 1)] for form in packed
            }
            return Collection(family, count, payload, parts)
        texts, times = packs.entries(packing, data), list[int]()
        if len(texts) != entries:
            raise Damage(f"a {packing} declares {entries:,} entries, and has {len(texts):,}")
        if blob.has_expiry:
            times = [integer_of(text) or 0 for text in texts[2::3]]
            del texts[2::3]
        run = Run(texts[::2] if type == "zset" else texts, times)
        return self._members(type, blob, count, [run], blob.has_expiry, payload)

    def _templated(self, value: Templated) -> Shape:
        texts = list(chain.from_iterable(zip(value.fields, value.values, strict=True)))
        longest = 0 if value.is_packed else max(map(len, value.values), default=0)
        payload = sum(map(len, value.values))
        return self._members("hash", None, len(value.fields), [Run(texts)], False, payload, longest)

    def _members(
        self,
        type: str,
        blob: Blob | None,
        count: int,
        runs: Iterable[Run],
        has_expiry: bool,
        payload: int | None = None,
        longest_templated: int | None = None,
    ) -> Shape:
        if not count:
            return None
        is_small = _rounded_up(count, self._counts[type]) < BEYOND
        tally = MemberTally(type, has_expiry, keeps_texts=is_small or longest_templated is not None)
        for run in runs:
            tally.add(run)
        lengths = self._lengths[type]
        traits = Traits(
            type,
            blob.packing if blob else None,
            _rounded_up(count, self._counts[type]),
            _rounded_up(tally.longest, lengths),
            type == "set" and is_small and tally.leading_integers() == count,
            has_expiry,
            longest_templated and _rounded_up(longest_templated, lengths),
        )
        family = self._family(traits)
        parts = {form: tally.parts(form, traits, count, blob) for form in family.forms}
        return Collection(family, count, tally.payload if payload is None else payload, parts)

    def few(self, type: str, run: Run) -> Shape:
        """A set or a hash of a few members. It takes the short way if it has been seen before."""
        texts = run.texts
        lengths = list(map(len, texts))
        if type == "hash":
            count, members = len(texts) // 2, tuple(lengths)
        elif not texts or integer_of(texts[0]) is not None:
            return self._members(type, None, len(texts), [run], False)
        else:
            count, members = len(texts), tuple(sorted(lengths))
        if not count:
            return None
        place = type, count, max(lengths), False
        if (family := self._nearby.get(place)) is None:
            family = self._nearby[place] = self._family(self._traits(type, None, count, place[2]))
        own = [
            own_parts(form, family.traits, count, run) for form in family.forms if form != MEMBERS
        ]
        outline = family, members, *own
        if (shape := self._known.get(outline)) is None:
            parts: dict[Form, Parts] = dict(
                zip((form for form in family.forms if form != MEMBERS), own, strict=True)
            )
            if MEMBERS in family.forms:
                pairs = zip(lengths[::2], lengths[1::2], strict=True) if type == "hash" else lengths
                parts[MEMBERS] = member_parts(type, Counter(pairs))
            shape = self._known[outline] = Collection(family, count, sum(lengths), parts)
        return shape

    def blob_reducers(self) -> dict[int, Callable[[bytes], Shape]]:
        """Each remembers what `value` made of a blob with the same header."""
        reducers = {
            form: self._remembering(type, packing)
            for form, (type, packing) in values.BLOBS.items()
            if type != "list" and packing is not Packing.ZIPMAP
        }
        return reducers | {form: self._remembering("list", p) for form, p in values.NODES.items()}

    def _remembering(self, type: str, packing: Packing) -> Callable[[bytes], Shape]:
        known = self._memory()
        if type == "list":
            most = _UNCOUNTED - 1
        else:
            limits = (router.blob_limit(type, packing) for router in self._routers)
            most = min(min(limits) * (1 if type == "set" else 2), _UNCOUNTED - 1)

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
        is_repacked = any(router.packed.packing is not packing for router in self._routers)

        def pack(data: bytes) -> Shape:
            outline: tuple[int, ...] = read_header(data)
            if outline[0] != len(data) or outline[1] > most or data[-1] != 0xFF:
                return anew(data)
            if is_repacked:
                outline += (repacked_size(packing, data),)
            if (shape := known.get(outline)) is None:
                shape = known[outline] = anew(data)
            return shape

        return intset if packing is Packing.INTSET else pack
