"""A stream's parts, and what each costs by the rules of the keyspace's own streams."""

from collections import Counter
from collections.abc import Mapping
from enum import Enum
from typing import NamedTuple

from sdslab.keyspace.costs import Cost
from sdslab.keyspace.forecast import Forecast
from sdslab.keyspace.structures.rax import NodeShape


class Tree(Enum):
    IDS = "the entries or the pending entries, by id"
    NAMES = "the groups or the consumers, by name"
    WAITING_GROUPS = "the groups that wait for each pending entry, which only some releases list"


class StreamStruct(NamedTuple):
    """`layout` is a member of `StreamStructs`."""

    layout: str
    name: str


class StreamListpack(NamedTuple):
    size: int
    room: int = 0
    name: str = "listpacks of entries"


class ConsumerName(NamedTuple):
    length: int
    name: str = "consumers' names"


class TreeStruct(NamedTuple):
    tree: Tree
    name: str = "radix trees"


class TreeNode(NamedTuple):
    tree: Tree
    shape: NodeShape
    name: str = "radix tree nodes"


StreamPart = StreamStruct | StreamListpack | ConsumerName | TreeStruct | TreeNode

STREAM, GROUP = StreamStruct("stream", "stream"), StreamStruct("group", "groups")
CONSUMER = StreamStruct("consumer", "consumers")
PENDING = StreamStruct("pending", "pending entries")
WAITING_GROUPS = StreamStruct("list", "lists of waiting groups")
WAITING_GROUP = StreamStruct("list_node", "those lists' nodes")


def tree_parts(tree: Tree, shapes: Mapping[NodeShape, int]) -> Counter[StreamPart]:
    parts = Counter[StreamPart]({TreeNode(tree, shape): count for shape, count in shapes.items()})
    parts[TreeStruct(tree)] = 1
    return parts


def _tree_cost(forecast: Forecast, part: TreeStruct | TreeNode) -> Cost:
    store = forecast.values.streams.store
    if part.tree is Tree.WAITING_GROUPS and not store.rules.indexes_pending_groups:
        return Cost()
    counted = store.counted_tree(is_index=part.tree is not Tree.IDS)
    if isinstance(part, TreeStruct):
        return forecast.block(store.process.structs.rax.size, counted and 0)
    # Where all keys are ids, the nodes with a value are the leaves, and there is one for each key.
    has_value = part.shape[2]
    if has_value and part.tree is not Tree.NAMES and store.rules.leafless_rax:
        return Cost()
    size = store.trees.node_size(*part.shape)
    return forecast.block(size, counted and counted[0] * has_value + counted[1])


def stream_cost(forecast: Forecast, part: StreamPart) -> Cost:
    store = forecast.values.streams.store
    match part:
        case StreamStruct():
            if part in (WAITING_GROUPS, WAITING_GROUP) and not store.rules.indexes_pending_groups:
                return Cost()
            layout = getattr(store.structs, part.layout)
            return forecast.block(layout.size, store.counted_struct(layout))
        case StreamListpack():
            return forecast.block(max(part.size, part.room), store.counted_listpack(part.size))
        case ConsumerName():
            cost = Cost(*forecast.string(part.length, is_big_argument=False)[:3])
            return cost if store.keeps_running_sum else cost._replace(counted=part.length)
        case _:
            return _tree_cost(forecast, part)
