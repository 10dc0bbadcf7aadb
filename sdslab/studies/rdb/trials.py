"""Trying each change on one dump while it is read, and the advice that comes of all the shards."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence

from attrs import Factory, define

from sdslab.inputs.rdb import packs
from sdslab.inputs.rdb.records import Blob, Contents, Unread, Value
from sdslab.keyspace.loading.encodings import SavedValue
from sdslab.keyspace.releases import SlotIndex
from sdslab.keyspace.slots import SlotUsage
from sdslab.studies.pricing import advice
from sdslab.studies.pricing.advice import Change, Outcome, Suggestion
from sdslab.studies.pricing.footprint import Footprint
from sdslab.studies.pricing.histogram import Edges, Histogram
from sdslab.studies.pricing.pricer import Pricer
from sdslab.studies.pricing.shapes import Row
from sdslab.studies.pricing.slot_costs import index_of
from sdslab.studies.pricing.tables import Overheads, Population, after_load
from sdslab.studies.pricing.totals import Totals, all_slots, first_refusal, folded_patterns
from sdslab.studies.rdb.members import templated_size
from sdslab.studies.rdb.packing import blob_size

# Past this many entries the histogram is priced early and emptied, so that memory stays flat.
_ENTRIES_HELD = 250_000
_TEMPLATE_SETTING, _FEWEST_FIELDS = "hash-rdb-load-min-template-entries", 4
_LEAST_TEMPLATE_SHARE = 0.01
# Binary data, PHP's and Python's serializers, and a pickle, Java object, gzip or JWT in base64.
_OPAQUE = re.compile(
    r"""[\x00-\x08\x0e-\x1f\udc80-\udcff]
    | ^(?: [aOCs]:\d+:[{"] | \([dl]p\d | gA[JNSUW] | rO0AB | H4sI | eyJ )""",
    re.VERBOSE,
)


@define
class Tried:
    """One dump's total and refusal after each change, and what its sample of values showed.

    `plainness` counts a pattern's plain strings less its opaque ones. `by_templates` is what hash
    templates would save.
    """

    changes: Sequence[Change]
    totals: list[float]
    refusals: list[str | None] = Factory(list)
    edges: Edges = Factory(lambda: defaultdict(Counter))
    plainness: Counter[str] = Factory(Counter)
    by_templates: int = 0
    # What a cluster node spends on its slots after each change, or None if that is not known.
    slots: list[SlotUsage | None] = Factory(list)
    unpriced: set[int] = Factory(set)


class Trials:
    """Made before the pass, so that the shapes can answer for every change too."""

    def __init__(self, base: Pricer, tries_allocators: bool) -> None:
        self._base = base
        changes = [it for it in advice.changes(base) if tries_allocators or it.kind != "allocator"]
        self.pricers = [advice.changed(base, change) for change in changes]
        self._tried, self._histogram = Tried(changes, [0] * len(changes)), Histogram()
        self._field_sets: set[int] = set()

    def add(self, rows: Mapping[Row, int]) -> None:
        self._histogram.add(rows)
        if len(self._histogram) > _ENTRIES_HELD:
            self._price()

    def _price(self) -> None:
        measured = self._histogram.measured.items()
        unchanged = sum(self._base.key(*key).allocated * count for key, count in measured)
        for number, pricer in enumerate(self.pricers):
            self._tried.totals[number] += self._histogram.total(pricer) + unchanged
        self._histogram.find_edges(self._base, self._tried.edges)
        self._histogram = Histogram()

    def scale(self, factor: float) -> None:
        """Let each key so far stand for so many."""
        self._price()
        tried = self._tried
        tried.totals = [total * factor for total in tried.totals]
        tried.by_templates = round(tried.by_templates * factor)
        for counts in tried.edges.values():
            for edge, count in counts.items():
                counts[edge] = max(round(count * factor), 1)

    def sample(self, pattern: str, value: Value, keys: int) -> None:
        """A value that stands for so many keys."""
        if isinstance(value, bytes) and not isinstance(value, Unread):
            is_opaque = _OPAQUE.search(value.decode(errors="surrogateescape"))
            self._tried.plainness[pattern] += -keys if is_opaque else keys
        elif isinstance(value, Blob) and self._base.loader.server.hash_templates:
            self._tried.by_templates += keys * self._saved_by_template(value)

    def _saved_by_template(self, blob: Blob) -> int:
        """A template saves a packed hash its field names, if another hash has the same."""
        if blob.type != "hash" or blob.has_expiry:
            return 0
        texts, loader = packs.entries(blob.packing, blob.data), self._base.loader
        fields, block = frozenset(texts[::2]), self._base.prices.block
        is_packed = loader.encoding(SavedValue("hash", blob.packing, len(fields))) == loader.packed
        is_shared = hash(fields) in self._field_sets
        if len(self._field_sets) < _ENTRIES_HELD:
            self._field_sets.add(hash(fields))
        if not (is_packed and is_shared and len(fields) >= _FEWEST_FIELDS):
            return 0
        now, then = block(blob_size(loader.packed, blob)), block(templated_size(texts[1::2]))
        return round(now.allocated - then.allocated)

    def finish(self, populations: Mapping[int, Population], contents: Contents) -> Tried:
        self._price()
        for number, pricer in enumerate(self.pricers):
            # The keys are not sorted just to price a move back to a release with a radix tree.
            if index_of(pricer) is SlotIndex.RADIX_TREE and any(
                it.keys and it.slots.tree is None for it in populations.values()
            ):
                self._tried.unpriced.add(number)
                overheads = Overheads({})
            else:
                overheads = after_load(pricer, populations, contents)
            self._tried.slots.append(overheads.cluster)
            self._tried.totals[number] += overheads.cost.allocated
            self._tried.refusals.append(overheads.refused)
        return self._tried


def _templates(base: Footprint, saved: int) -> Iterator[Suggestion]:
    if saved >= base.total * _LEAST_TEMPLATE_SHARE:
        yield Suggestion(
            kind="setting",
            action=f"Load with {_TEMPLATE_SETTING} {_FEWEST_FIELDS}",
            total=base.total - saved,
            saved=saved,
            config=base.config,
            price="estimated from a sample: hashes with the same fields then share their names",
            recommended=True,
        )


def advise(base: Footprint, servers: Sequence[Totals], tried: Sequence[Tried]) -> list[Suggestion]:
    """`base` is the sum of the `servers`, and `tried` has the trials of each."""
    outcomes = []
    for number, change in enumerate(tried[0].changes):
        if any(number in one.unpriced for one in tried):
            continue
        slots = all_slots([usage for one in tried if (usage := one.slots[number])])
        refusals = [(it.name, one.refusals[number]) for it, one in zip(servers, tried, strict=True)]
        total = round(sum(one.totals[number] for one in tried))
        outcomes.append((change, Outcome(total, first_refusal(refusals), cluster=slots)))
    patterns, plainness = folded_patterns(servers), Counter[str]()
    for one in tried:
        for pattern, count in one.plainness.items():
            plainness[patterns[pattern]] += count
    trims = advice.trims(base, (one.edges for one in tried), patterns, plainness)
    templates = _templates(base, sum(one.by_templates for one in tried))
    return advice.advise(base, outcomes, [*trims, *templates])
