"""The nodes of a radix tree whose keys are ids at even steps, however many there are.

The keys below a node, less what they have in common, decide all nodes below it. Few such sets
differ, so each is looked at once, with the number of places where it occurs.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence

from sdslab.keyspace.structures.rax import NodeShape
from sdslab.keyspace.structures.stream.ids import ID_SIZE

# Distinct ids, as ranges that may interleave.
_Ids = tuple[range, ...]


def _fork_depth(ids: _Ids) -> int:
    """How many bytes all of these begin with in common."""
    differing = min(each[0] for each in ids) ^ max(each[-1] for each in ids)
    return ID_SIZE - (differing.bit_length() + 7) // 8


def _children(ids: _Ids, depth: int) -> Iterator[_Ids]:
    """The ids under each edge of the fork at `depth`, without the bytes up to that edge."""
    width, by_edge = 256 ** (ID_SIZE - 1 - depth), defaultdict(list)
    for rest in ids:
        while rest:
            edge, first = divmod(rest[0], width)
            count = min(len(rest), (width - 1 - first) // rest.step + 1)
            by_edge[edge].append(range(first, first + count * rest.step, rest.step))
            rest = rest[count:]
    return map(tuple, by_edge.values())


def id_tree_shapes(ids: Sequence[range], most_work: int) -> Counter[NodeShape] | None:
    """What `node_shapes` gives for these keys, or None if it takes more steps to find."""
    shapes = Counter[NodeShape]()
    # By depth: the sets of ids that a link at that depth leads to.
    waiting = [Counter[_Ids]() for _ in range(ID_SIZE + 1)]
    waiting[0][tuple(filter(None, ids))] = 1
    for depth, sets in enumerate(waiting):
        for below, times in sets.items():
            fork = _fork_depth(below)
            if fork > depth:
                shapes[fork - depth, 1, False] += times
            if fork == ID_SIZE:
                shapes[0, 0, True] += times
                continue
            children = list(_children(below, fork))
            if (most_work := most_work - sum(map(len, children))) < 0:
                return None
            shapes[len(children), len(children), False] += times
            for child in children:
                waiting[fork + 1][child] += times
    return shapes
