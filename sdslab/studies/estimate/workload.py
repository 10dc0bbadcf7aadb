"""A template with a count: its footprint in one configuration, and the advice on it."""

from collections import Counter
from collections.abc import Callable, Sequence

from attrs import evolve, frozen

from sdslab.config import Config
from sdslab.errors import InputError
from sdslab.keyspace.costs import added, total
from sdslab.keyspace.releases import FieldTtls, SlotIndex
from sdslab.keyspace.settings import MAXMEMORY
from sdslab.keyspace.subexpires import Subexpires
from sdslab.sizes import rounded_size
from sdslab.studies.commands import Settings
from sdslab.studies.estimate.building import expiry_repeats, written_keys
from sdslab.studies.estimate.field_expiry import follows_clock, times_of
from sdslab.studies.estimate.key_templates import KeyTemplate, key_templates
from sdslab.studies.estimate.nodes import Tally, nodes_of
from sdslab.studies.estimate.scratch import Scratch
from sdslab.studies.estimate.shapes import shapes_of
from sdslab.studies.estimate.template import MOST_COUNT, Argument, in_template, parse_template
from sdslab.studies.pricing import advice
from sdslab.studies.pricing.footprint import Footprint
from sdslab.studies.pricing.pricer import Pricer
from sdslab.studies.pricing.slot_costs import index_of
from sdslab.studies.pricing.tables import (
    Overheads,
    after_commands,
    has_index_by_slot,
    index_of_hashes,
    rehash_excess,
)
from sdslab.studies.pricing.totals import Totals, all_slots, footprint_of

# Each change that is tried runs as many commands again, so past this only the few limits are.
_MOST_WORK = 2_000
MOST_SHARDS = 1_000


class Workload:
    """A template with a count, reduced to shapes that know no configuration."""

    def __init__(self, template: str, count: int, *, shards: int = 1) -> None:
        """On a cluster, so many `shards` share the keys."""
        if not 1 <= shards <= MOST_SHARDS:
            raise InputError(f"a cluster has 1 to {MOST_SHARDS:,} shards, not {shards:,}")
        self.shards = shards
        if not 1 <= count <= MOST_COUNT:
            raise InputError(f"the count must be 1 to {MOST_COUNT:,}, not {count:,}")
        self.template, self.count, parsed = template, count, parse_template(template)
        self.lacks_n = parsed.lacks_n and count > 1
        # How many commands the last pricing ran.
        self.work = 0
        try:
            self.shapes = [shapes_of(each, count) for each in key_templates(parsed)]
        except InputError as error:
            raise in_template(template, error) from None

    def price(self, config: Config, settings: Settings = ()) -> Footprint:
        return self.priced_by(Pricer(config, settings, from_clients=True))

    def priced_by(self, pricer: Pricer) -> Footprint:
        scratch = Scratch(pricer.scratch)
        try:
            result = self._footprint(pricer, scratch)
        except InputError as error:
            raise in_template(self.template, error) from None
        self.work = scratch.commands_run
        return result

    def _with_index(
        self, pricer: Pricer, tables: Overheads, filed: Counter[KeyTemplate]
    ) -> Overheads:
        """Add the database's index of the hashes whose fields expire."""
        each_step = tuple(template.field_ttls for template in filed)
        times = times_of(each_step, range(self.count), filed.total())
        is_known = all(
            len(it.field_ttls) == 1
            and not follows_clock(it.field_ttls)
            and (times.are_equal or keys == self.count)
            for it, keys in filed.items()
        )
        # Where each slot or shard has its own index, the hashes are taken to be spread evenly.
        places = (
            tables.cluster.occupied if tables.cluster and has_index_by_slot(pricer) else self.shards
        )
        each, more = divmod(times.count, places)
        shares = (
            [(times, 1)]
            if places == 1
            else [
                (times.standing_for(count, are_equal=times.are_equal), alike)
                for count, alike in ((each, places - more), (each + 1, more))
            ]
        )
        cost = total((index_of_hashes(pricer, share), alike) for share, alike in shares)
        by_times = pricer.loader.server.field_ttls is FieldTtls.EBUCKETS
        is_exact = places == 1 and (not by_times or (is_known and times.is_exact))
        return evolve(
            tables,
            tables={0: added(tables.tables[0], cost)},
            estimated=tables.estimated + (0 if is_exact else cost.allocated),
        )

    def _footprint(self, pricer: Pricer, scratch: Scratch) -> Footprint:
        totals, forecast = Totals(pricer.config, pricer.estimated_because), pricer.prices.forecast
        keys = expires = rehashing = 0
        # For each template, how many of its keys the database files for their fields' TTLs.
        filed = Counter[KeyTemplate]()
        tallies: dict[Argument, Tally] = {}
        for shapes in self.shapes:
            pattern, before = str(shapes.template.key), Tally(keys, expires)
            for written, count in written_keys(scratch, shapes):
                price, has_ttl = pricer.written(written), scratch.db.expiry(written.key) is not None
                if not shapes.shares_members:
                    price = price._replace(correlated=0)
                totals.add(0, pattern, has_ttl, price, count, group=pattern)
                keys, expires = keys + count, expires + count * has_ttl
                held = scratch.db.existing(written.key)
                if Subexpires(scratch.values, scratch.db.keys).time(held):
                    filed[shapes.template] += count
                old_array = forecast.array(held.kind, written.old_slots)
                rehashing += round(old_array.allocated) * count
            if keys > before.keys:
                tallies[shapes.template.key] = Tally(keys - before.keys, expires - before.expires)
        sizing = forecast.sizing()
        is_full = expires and expires == sizing.capacity(sizing.grown_for(expires))
        grows_again = bool(is_full) and expiry_repeats(scratch, self.shapes)
        nodes = []
        if index_of(pricer):
            nodes = nodes_of(
                pricer, totals, tallies, self.count, self.shards, grows_again=grows_again
            )
            each = [node.overheads for node in nodes]
            totals.overheads = Overheads(
                {0: added(*(it.cost for it in each))},
                estimated=sum(it.estimated for it in each),
                cluster=all_slots([it.cluster for it in each if it.cluster]),
            )
        elif self.shards > 1:
            raise InputError("shards are cluster nodes, so cluster-enabled must not be no")
        else:
            totals.overheads = after_commands(pricer, keys, expires, grows_again=grows_again)
        if filed:
            before_index = totals.overheads.cost
            totals.overheads = self._with_index(pricer, totals.overheads, filed)
            index = total([(totals.overheads.cost, 1), (before_index, -1)])
            for node in nodes:
                share, own_tables = total([(index, 1 / len(nodes))]), node.overheads
                node.overheads = evolve(
                    own_tables,
                    tables={0: added(own_tables.cost, share)},
                    estimated=own_tables.estimated + share.allocated,
                )
        it, limit = footprint_of([totals], folds=False), forecast.settings[MAXMEMORY]
        own = it.total - it.tables
        shards = tuple(evolve(footprint_of([node], folds=False), databases=()) for node in nodes)
        # A slot's table is too small for its rehash to matter.
        servers = () if index_of(pricer) is SlotIndex.TABLES else shards or (it,)
        excess = sum(
            rehash_excess(pricer, count, own / whole)
            for server in servers
            for count, whole in ((server.keys, keys), (server.expires, expires))
            if count
        )
        largest = max(shard.total for shard in shards) if shards[1:] else it.total
        return evolve(
            it,
            databases=(),
            shards=shards if shards[1:] else (),
            rehashing=rehashing,
            peak=it.total + excess,
            refused=f"it is more than maxmemory, {rounded_size(limit)}"
            if 0 < limit < largest
            else None,
        )


@frozen
class Priced:
    workload: Workload
    footprint: Footprint


def cheapest(results: Sequence[Priced]) -> Priced:
    """The best template, on the first configuration."""
    config = results[0].footprint.config
    alike = [each for each in results if each.footprint.config == config]
    return min(alike, key=lambda each: each.footprint.total)


def advise(
    results: Sequence[Priced],
    settings: Settings,
    report: Callable[[int, int], None],
    *,
    at_any_cost: bool,
) -> list[advice.Suggestion]:
    """For the cheapest template. A configuration that was priced already is not offered again."""
    base = cheapest(results)
    moves = ("release", "target") if at_any_cost or base.workload.work <= _MOST_WORK else ()
    pricer = Pricer(base.footprint.config, settings, from_clients=True)
    asked = {str(each.footprint.config) for each in results}
    in_tables = {
        it.type for it in base.footprint.groups if it.encoding in ("hashtable", "skiplist")
    }
    changes = [
        it
        for it in advice.changes(pricer)
        if it.type in in_tables or (it.kind in moves and str(it.config) not in asked)
    ]
    if base.footprint.cluster and index_of(pricer) is not SlotIndex.RADIX_TREE:
        # Spelling out the keys is slow, and nobody is told to go back to a release with a tree.
        changes = [
            it for it in changes if index_of(advice.changed(pricer, it)) is not SlotIndex.RADIX_TREE
        ]
    outcomes = []
    for done, change in enumerate(changes):
        report(done, len(changes))
        try:
            it = base.workload.priced_by(advice.changed(pricer, change))
        except InputError:
            continue  # an older release may lack the command
        outcomes.append((change, advice.Outcome(it.total, it.refused, it, it.cluster)))
    return advice.advise(base.footprint, outcomes)
