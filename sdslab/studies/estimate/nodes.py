"""A template's keys on the nodes of a cluster, which share the slots equally."""

from collections import Counter
from collections.abc import Mapping

from attrs import evolve, frozen

from sdslab.keyspace.releases import SlotIndex
from sdslab.keyspace.slots import slots_of_shard
from sdslab.studies.estimate.slots import part_of, placement, trees
from sdslab.studies.estimate.template import Argument
from sdslab.studies.pricing.pricer import Pricer
from sdslab.studies.pricing.slot_costs import index_of
from sdslab.studies.pricing.slots import SlotCounts
from sdslab.studies.pricing.tables import on_node
from sdslab.studies.pricing.totals import Totals


@frozen
class Tally:
    """How many keys one key template leaves, and how many of those expire."""

    keys: int = 0
    expires: int = 0


def nodes_of(
    pricer: Pricer,
    whole: Totals,
    tallies: Mapping[Argument, Tally],
    count: int,
    shards: int,
    *,
    grows_again: bool = False,
) -> list[Totals]:
    """Each node's own tables, and its share of the `whole`'s keys at their average price."""
    shard_of = tuple(n for n in range(shards) for _ in slots_of_shard(n, shards))
    counts = [SlotCounts() for _ in range(shards)]
    held, is_exact = [Counter[str]() for _ in range(shards)], True
    for key, tally in tallies.items():
        placed = placement(key, count)
        is_exact &= placed.is_exact and tally.keys == sum(placed.counts.values())
        is_exact &= tally.expires in (0, tally.keys)
        for slot, some in part_of(placed.counts, tally.keys).items():
            counts[shard_of[slot]].keys[slot] += some
            held[shard_of[slot]][str(key)] += some
        for slot, some in part_of(placed.counts, tally.expires).items():
            counts[shard_of[slot]].expires[slot] += some
    if index_of(pricer) is SlotIndex.RADIX_TREE:
        shapes, has_exact_trees = trees(tuple(tallies), count, shard_of)
        is_exact &= has_exact_trees
        for shard, each in enumerate(counts):
            each.tree = shapes.get(shard, Counter())
    elif index_of(pricer) is not SlotIndex.TABLES and shards == 1:
        is_exact = True  # the slots play no part
    keys, nodes = {str(key): tally.keys for key, tally in tallies.items()}, []
    for shard, each in enumerate(counts):
        overheads = on_node(pricer, each, grows_again=grows_again and shards == 1)
        if not is_exact:
            overheads = evolve(overheads, estimated=overheads.cost.allocated)
        accounts = {
            account: [figure * held[shard][account[1]] / keys[account[1]] for figure in sums]
            for account, sums in whole.accounts.items()
            if held[shard][account[1]]
        }
        slots = slots_of_shard(shard, shards)
        name = f"slots {slots[0]}-{slots[-1]}"
        nodes.append(Totals(whole.config, whole.estimated_because, name, overheads, [], accounts))
    return nodes
