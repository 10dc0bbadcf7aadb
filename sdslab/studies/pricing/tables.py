"""What a server needs besides its keys' own blocks: above all, each database's two tables."""

from collections import Counter
from collections.abc import Mapping

from attrs import Factory, define, evolve, frozen

from sdslab.inputs.rdb.records import Contents
from sdslab.keyspace.costs import Cost, added, total
from sdslab.keyspace.loading.rules import refusal_of
from sdslab.keyspace.loading.tables import backlog_sizes, settled_slots, slot_hints, struct_size
from sdslab.keyspace.rehashing import most_steps
from sdslab.keyspace.releases import FieldTtls, SlotIndex
from sdslab.keyspace.slots import SlotUsage
from sdslab.studies.pricing.field_expiry import HashTimes, Times
from sdslab.studies.pricing.pricer import Pricer
from sdslab.studies.pricing.slot_costs import index_of, second_index, slot_tables, slot_usage
from sdslab.studies.pricing.slots import SlotCounts


@define
class Population:
    """One database of one file. `has_records` is true even if every key in it was dropped, and
    `is_whole` is false if a filter left any out, so that the hint no longer applies."""

    keys: int = 0
    expires: int = 0
    # The first time of each hash whose fields expire.
    field_times: HashTimes = Factory(HashTimes)
    hint: tuple[int, int] | None = None
    has_records: bool = False
    is_whole: bool = True
    # It is filled only for a cluster node.
    slots: SlotCounts = Factory(SlotCounts)

    def scale(self, factor: float, by_slot: Counter[int] | None = None) -> None:
        self.keys, self.expires = round(self.keys * factor), round(self.expires * factor)
        self.field_times.count = round(self.field_times.count * factor)
        self.slots.scale(factor, by_slot)


@frozen
class Overheads:
    """One server's: for each database, for hash templates, and for a replication backlog.

    `refused` says why the server would not take the data.
    """

    tables: Mapping[int, Cost]
    templates: Cost = Factory(Cost)
    backlog: Cost = Factory(Cost)
    refused: str | None = None
    # The bytes of `tables` that are only estimated.
    estimated: float = 0
    cluster: SlotUsage | None = None

    @property
    def cost(self) -> Cost:
        return added(*self.tables.values(), self.templates, self.backlog)


def after_commands(
    pricer: Pricer, keys: int, expires: int, *, grows_again: bool = False
) -> Overheads:
    """With `grows_again`, a last command has doubled a table of expiry times that was just full."""
    it = pricer.prices.forecast
    slots = it.sizing().grown_for(expires + grows_again)
    return Overheads({0: added(it.key_table(keys), it.key_table(expires, slots))})


def on_node(pricer: Pricer, counts: SlotCounts, *, grows_again: bool = False) -> Overheads:
    """The same for a cluster node."""
    if index_of(pricer) is SlotIndex.TABLES:
        cost = slot_tables(pricer, counts, {})
    else:
        keys, expires = counts.keys.total(), counts.expires.total()
        tables = after_commands(pricer, keys, expires, grows_again=grows_again)
        cost = added(tables.cost, second_index(pricer, counts))
    return Overheads({0: cost}, cluster=slot_usage(pricer, [counts], cost))


def rehash_excess(pricer: Pricer, count: int, bytes_a_key: float) -> int:
    """How far above its settled total a server gets while a table of `count` keys last doubles.

    It holds the old array too until the rehash ends, but not yet the keys that come later.
    """
    it = pricer.prices.forecast
    sizing = it.sizing()
    if (slots := sizing.grown_for(count)) <= sizing.slots_for(1):
        return 0
    held = sizing.capacity(old := slots // 2)
    later = max(count - held - most_steps(sizing, old, held), 0)
    return max(round(it.array(None, old).allocated - later * bytes_a_key), 0)


def has_index_by_slot(pricer: Pricer) -> bool:
    """Whether each slot has its own index of the hashes whose fields expire."""
    return bool(index_of(pricer)) and pricer.loader.server.subexpires_by_slot


def index_of_hashes(pricer: Pricer, times: Times, *, is_loaded: bool = False) -> Cost:
    """A database's or a slot's. After commands, a database's table has its struct already."""
    prices, style = pricer.prices, pricer.loader.server.field_ttls
    if style is FieldTtls.EBUCKETS:
        return total((prices.parts[part], count) for part, count in times.parts(style))
    if style is FieldTtls.NONE or not times.count:
        return Cost()
    if not (is_loaded or has_index_by_slot(pricer)):
        return prices.forecast.key_table(times.count)
    it = prices.forecast
    slots = settled_slots(pricer.loader.rules, it.sizing(), times.count, None, has_records=True)
    struct = prices.block(struct_size(it.process, for_keys=False))
    return added(it.key_table(times.count, slots), struct)


def _loaded_index(pricer: Pricer, times: HashTimes) -> tuple[Cost, float]:
    """Its cost, and the bytes of it that depend on times that were not kept."""
    each = list(times.by_slot()) if has_index_by_slot(pricer) else [times]
    costs = [index_of_hashes(pricer, it, is_loaded=True) for it in each]
    by_times = pricer.loader.server.field_ttls is FieldTtls.EBUCKETS
    unsure = (cost.allocated for it, cost in zip(each, costs, strict=True) if not it.is_exact)
    return added(*costs), sum(unsure) if by_times else 0


def _loaded_slots(pricer: Pricer, db: int, population: Population, contents: Contents) -> Cost:
    counts, hint = population.slots, population.hint if population.has_records else None
    if not population.is_whole:
        # The keys that are left are priced as if they had been saved alone.
        hint = hint and (population.keys, population.expires)
        own = {slot: (keys, counts.expires[slot]) for slot, keys in counts.keys.items()}
        contents = evolve(contents, slot_hints={db: own} if db in contents.slot_hints else {})
    return slot_tables(pricer, counts, slot_hints(pricer.loader.rules, contents, db, hint))


def _loaded_tables(pricer: Pricer, db: int, population: Population, contents: Contents) -> Cost:
    prices, rules, it = pricer.prices, pricer.loader.rules, pricer.prices.forecast
    counts = population.keys, population.expires
    hints = population.hint if population.is_whole else population.hint and counts
    words = rules.lazy_database if db else ()
    costs = [prices.block(count * it.process.pointer_size) for count in words]
    by_slot = index_of(pricer) is SlotIndex.TABLES
    costs.append(
        _loaded_slots(pricer, db, population, contents)
        if by_slot
        else second_index(pricer, population.slots)
    )
    for place, count in enumerate(() if by_slot else counts):
        hint = hints[place] if hints else None
        slots = settled_slots(rules, it.sizing(), count, hint, has_records=population.has_records)
        if slots is not None:
            costs.append(it.key_table(count, slots))
            if size := struct_size(it.process, for_keys=not place):
                costs.append(prices.block(size))
    return added(*costs)


def after_load(
    pricer: Pricer, populations: Mapping[int, Population], contents: Contents
) -> Overheads:
    """Once the server's timer has settled the tables."""
    prices, rules, settings = pricer.prices, pricer.loader.rules, pricer.scratch.client.settings
    templates = list(contents.templates.values()) if pricer.loader.server.hash_templates else []
    backlog = backlog_sizes(rules, contents, pricer.scratch.machine.types)
    tables = {db: _loaded_tables(pricer, db, it, contents) for db, it in populations.items()}
    slots = [each.slots for each in populations.values()]
    refusal = refusal_of(
        rules, contents, databases=settings.databases, is_relaxed=pricer.is_relaxed
    )
    if refusal and settings.is_cluster:
        refusal = refusal.replace("the setting databases is", "a cluster node has only")
    indexes = {db: _loaded_index(pricer, it.field_times) for db, it in populations.items()}
    return Overheads(
        {db: added(cost, indexes[db][0]) for db, cost in tables.items()},
        prices.estimates.templates(templates),
        added(*map(prices.block, backlog)),
        refusal,
        sum(unsure for _, unsure in indexes.values()),
        slot_usage(pricer, slots, added(*tables.values())) if settings.is_cluster else None,
    )
