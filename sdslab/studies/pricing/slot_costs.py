"""What a cluster node spends on its slots, beyond each key's own blocks."""

from collections import Counter
from collections.abc import Mapping, Sequence

from sdslab.errors import InputError
from sdslab.keyspace.costs import Cost, added, total
from sdslab.keyspace.loading.tables import settled_slots, struct_size
from sdslab.keyspace.releases import SlotIndex
from sdslab.keyspace.slots import SlotUsage
from sdslab.keyspace.storage.slot_index import usage_of
from sdslab.keyspace.structures.rax import RadixTrees
from sdslab.studies.pricing.pricer import Pricer
from sdslab.studies.pricing.slots import SlotCounts


def index_of(pricer: Pricer) -> SlotIndex | None:
    """None for a standalone server."""
    client = pricer.scratch.client
    return client.rules.slot_index if client.is_cluster else None


def slot_tables(pricer: Pricer, counts: SlotCounts, hints: Mapping[int, tuple[int, int]]) -> Cost:
    """Every slot's two tables, as the timer leaves them. Slots that are alike are priced once."""
    it, rules = pricer.prices.forecast, pricer.loader.rules
    sizing, costs = it.sizing(), []
    for place, held in enumerate((counts.keys, counts.expires)):
        alike = Counter[tuple[int, int | None]]()
        alike.update((held.get(slot, 0), hint[place]) for slot, hint in hints.items())
        alike.update((count, None) for slot, count in held.items() if slot not in hints)
        struct = pricer.prices.block(struct_size(it.process, for_keys=not place))
        for (count, hint), times in alike.items():
            if (slots := settled_slots(rules, sizing, count, hint, has_records=True)) is not None:
                costs += [(it.key_table(count, slots), times), (struct, times)]
    return total(costs)


def second_index(pricer: Pricer, counts: SlotCounts) -> Cost:
    """The nodes of the tree or skiplist that an old release keeps beside its table of keys."""
    index, block = index_of(pricer), pricer.prices.block
    if not counts.keys:
        return Cost()
    if index is SlotIndex.SKIPLIST:
        return total([(pricer.prices.forecast.index_node(), counts.keys.total())])
    if index is not SlotIndex.RADIX_TREE:
        return Cost()
    if counts.tree is None:
        raise InputError("this release's cluster index cannot be priced without the keys' names")
    size_of = RadixTrees(pricer.scratch.client.process).node_size
    nodes = [(block(size_of(*shape)), times) for shape, times in counts.tree.items()]
    # An empty node has a root already.
    return total([*nodes, (block(size_of(0, 0)), -1)])


def slot_usage(pricer: Pricer, databases: Sequence[SlotCounts], tables: Cost) -> SlotUsage:
    """`tables` is all that the node needs besides its keys' own blocks."""
    process, block = pricer.scratch.client.process, pricer.prices.block
    if index_of(pricer) is SlotIndex.TABLES:
        size = tables.allocated
    elif index_of(pricer) is SlotIndex.ENTRY_LINKS:
        linked, plain = block(process.structs.linked_entry.size), block(process.structs.entry.size)
        size = (linked.allocated - plain.allocated) * sum(it.keys.total() for it in databases)
    else:
        size = added(*(second_index(pricer, it) for it in databases)).allocated
    return usage_of(process, len({slot for it in databases for slot in it.keys}), size)
