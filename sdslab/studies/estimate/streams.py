"""A stream that XADD writes very many times.

Its nodes are filled on paper, by the keyspace's rules. While no argument changes its size, they
soon repeat, and the rest of that stretch is multiplied out. Trimming does not move the borders
between nodes, so a capped stream is the last nodes of the same sequence.
"""

from collections import Counter, deque
from collections.abc import Iterator, Sequence
from itertools import islice
from math import gcd, lcm
from typing import NamedTuple

from sdslab.keyspace.commands.streams.arguments import parse_id
from sdslab.keyspace.commands.streams.entries import parse_addition
from sdslab.keyspace.releases import StreamNodeLimits
from sdslab.keyspace.structures.rax import NodeShape, RadixTrees, node_shapes
from sdslab.keyspace.structures.stream.entries import Trim
from sdslab.keyspace.structures.stream.ids import ID_SIZE, id_key, make_id
from sdslab.studies.estimate.breakpoints import Irregular, before, by_size
from sdslab.studies.estimate.id_trees import id_tree_shapes
from sdslab.studies.estimate.key_templates import KeyTemplate, split_addition
from sdslab.studies.estimate.scratch import Scratch
from sdslab.studies.estimate.template import Argument
from sdslab.studies.pricing.shapes import Part, Written
from sdslab.studies.pricing.streams import STREAM, StreamListpack, Tree, tree_parts

# If the nodes have not repeated after so many entries, those so far stand for the rest.
_LONGEST_CYCLE = 12_000
_MOST_TREE_WORK = 1_000_000
# A few more than the children that one node of a radix tree can have.
_NEARBY_NODES = 260


class _Node(NamedTuple):
    """`size` leaves out the two counts at its head, which trimming changes."""

    master_id: int
    entries: int
    size: int
    payload: int


class _Run(NamedTuple):
    """Some nodes, `times` over. Each time their ids are greater by `shift`."""

    nodes: Sequence[_Node]
    times: int = 1
    shift: int = 1

    @property
    def entries(self) -> int:
        return self.times * sum(node.entries for node in self.nodes)

    def later(self, rounds: int, times: int) -> "_Run":
        moved = [it._replace(master_id=it.master_id + rounds * self.shift) for it in self.nodes]
        return _Run(moved, times, self.shift)


class _Entries:
    """A key's entries, by their index among all that its XADDs write."""

    def __init__(self, scratch: Scratch, template: KeyTemplate, steps: range) -> None:
        self._steps, self._client = steps, scratch.keyspace.client
        self._commands: list[tuple[Argument, Sequence[Argument]]] = []
        trims = set()
        for command in template.writes:
            parsed = parse_addition(self._client, command.at(steps[0])[2:])
            options, (given_id, *pairs) = split_addition(command)
            if any(it.placeholders for it in options) or not parsed.trimming.is_plain:
                raise Irregular
            trims.add(parsed.trimming.trim)
            self._commands.append((given_id, pairs))
        if len(trims) > 1:
            raise Irregular
        self.trim: Trim | None = trims.pop()
        ids = [given_id for given_id, _ in self._commands]
        self._first_made = self._first_made_id({it.typed for it in ids})
        data = [each for _, pairs in self._commands for each in pairs]
        self._breakpoints = [points for each in data for points in by_size(each)]
        self._breakpoints += [points for each in ids for points in by_size(each, is_key=True)]
        # Whether an entry has the master's fields depends on their names, and not only on sizes.
        names = [each for _, pairs in self._commands for each in pairs[::2]]
        numbers = [it for each in (*ids, *names) for it in each.placeholders]
        periods = [it.period for it in self._breakpoints if it.period]
        period = lcm(*periods, *(it.modulus or it.divisor for it in numbers))
        self.period = period // gcd(period, steps.step) * len(self._commands)
        self.count = len(steps) * len(self._commands)

    def _first_made_id(self, typed: set[bytes]) -> int | None:
        """If the server numbers the entries, the id that it gives the first."""
        if not any(text.endswith(b"*") for text in typed):
            return None
        text = typed.pop()
        first = make_id(self._client.now) if text == b"*" else parse_id(text[:-1] + b"0")
        if typed or first is None:
            raise Irregular
        return max(first, 1)

    def _n(self, index: int) -> int:
        return self._steps[index // len(self._commands)]

    def id_at(self, index: int) -> int:
        if self._first_made is not None:
            return self._first_made + index
        entry_id = parse_id(self._commands[index % len(self._commands)][0].at(self._n(index)))
        if entry_id is None:
            raise Irregular
        return entry_id

    def pairs_at(self, index: int) -> list[bytes]:
        n = self._n(index)
        return [each.at(n) for each in self._commands[index % len(self._commands)][1]]

    def end_of_stretch(self, index: int) -> int:
        """Up to where the sizes go on with the period that they have here."""
        ends = [it.at(self._n(index))[1] for it in self._breakpoints if not it.period]
        return before(self._steps, min(ends, default=self._steps.stop)) * len(self._commands)


class _Filler:
    def __init__(self, scratch: Scratch, entries: _Entries) -> None:
        streams = scratch.values.streams
        self._nodes, self.limits, self._entries = streams.store.nodes, streams.limits, entries
        self._spend, self.is_estimate = scratch.spend, False

    def counts_size(self, live: int, deleted: int = 0) -> int:
        return len(self._nodes.number(live) + self._nodes.number(deleted))

    def _node(self, first: int) -> _Node:
        nodes, entries = self._nodes, self._entries
        master_id, fields = entries.id_at(first), entries.pairs_at(first)
        size = nodes.empty_size + len(nodes.master_fields(fields) + nodes.number(0))
        count = payload = 0
        last_id = entries.id_at(first - 1) if first else 0
        for index in range(first, entries.count):
            pairs, entry_id = entries.pairs_at(index), entries.id_at(index)
            text = sum(map(len, pairs))
            if count and self.limits.is_full(size + self.counts_size(count), count, 0, text):
                break
            if entry_id <= last_id:
                raise Irregular
            self._spend(text)
            same = pairs[::2] == fields[::2]
            size += len(nodes.entry_image(master_id, entry_id, pairs, same_fields=same)[0])
            count, last_id = count + 1, entry_id
            payload += text - same * sum(map(len, pairs[::2]))
        return _Node(master_id, count, size, payload)

    def _repeats(self, cycle: Sequence[_Node], index: int, end: int) -> _Run:
        """As often as the cycle, which has ended at `index`, fits again before `end`."""
        entries, length = self._entries, sum(node.entries for node in cycle)
        # A node is closed by the entry behind it, so that too must lie within the stretch.
        times, shift = (end - 1 - index) // length, entries.id_at(index) - cycle[0].master_id
        is_even = entries.id_at(index + times * length) == entries.id_at(index) + times * shift
        if shift <= 0 or not (is_even or self.is_estimate):
            raise Irregular
        return _Run(cycle, 1, shift).later(1, times)

    def runs(self) -> list[_Run]:
        """All nodes, in order."""
        entries, runs, index = self._entries, list[_Run](), 0
        while index < entries.count:
            start, end = index, entries.end_of_stretch(index)
            nodes, seen = list[_Node](), dict[int, int]()
            while index < end and index % entries.period not in seen:
                if nodes and index - start > _LONGEST_CYCLE and end - index > _LONGEST_CYCLE:
                    self.is_estimate = True
                    break
                seen[index % entries.period] = len(nodes)
                nodes.append(self._node(index))
                index += nodes[-1].entries
            runs.append(_Run(nodes))
            if index < end:
                runs.append(self._repeats(nodes[seen.get(index % entries.period, 0) :], index, end))
                index += runs[-1].entries
        return [run for run in runs if run.times]


def _cut(runs: Sequence[_Run], excess: int) -> tuple[list[_Run], list[_Run]]:
    """The nodes that lie within the first `excess` entries, and the others."""
    gone, kept = list[_Run](), list(runs)
    while excess >= kept[0].nodes[0].entries:
        run = kept.pop(0)
        if rounds := min(excess // (run.entries // run.times), run.times):
            first, rest = run.later(0, rounds), [run.later(rounds, run.times - rounds)]
        else:
            first, rest = _Run(run.nodes[:1]), [_Run(run.nodes[1:]), run.later(1, run.times - 1)]
        gone.append(first)
        excess -= first.entries
        kept[:0] = [it for it in rest if it.entries]
    return gone, kept


def _each_node(runs: Sequence[_Run], step: int) -> Iterator[_Node]:
    """Forwards, or with a step of -1 backwards."""
    for run in runs[::step]:
        for rounds in range(run.times)[::step]:
            yield from run.later(rounds, 1).nodes[::step]


def _ids(runs: Sequence[_Run], most_times: int | None = None) -> list[range]:
    return [
        range(it.master_id, it.master_id + run.times * run.shift, run.shift)[:most_times]
        for run in runs
        for it in run.nodes
    ]


def _tree(runs: Sequence[_Run]) -> tuple[Counter[NodeShape], bool]:
    """The tree's nodes, and whether they had to be scaled up from those of fewer keys."""
    if shapes := id_tree_shapes(_ids(runs), _MOST_TREE_WORK):
        return shapes, False
    some = _ids(runs, max(_MOST_TREE_WORK // ID_SIZE // len(_ids(runs)), 1))
    if (shapes := id_tree_shapes(some, ID_SIZE * sum(map(len, some)))) is None:
        raise Irregular
    scale = sum(map(len, _ids(runs))) / sum(map(len, some))
    return Counter({shape: round(count * scale) for shape, count in shapes.items()}), True


def _traces(
    trees: RadixTrees, gone: Sequence[_Run], kept: Sequence[_Run], length: int
) -> Counter[NodeShape]:
    """How a tree differs, some nodes more and some fewer, for having had keys that are now gone.

    One with no leaves does not always merge what a removal leaves on the way to its first key. So
    the keys around the cut come and go in a real tree.
    """
    nearby = [*islice(_each_node(gone, -1), _NEARBY_NODES)][::-1]
    nearby += islice(_each_node(kept, 1), _NEARBY_NODES)
    tree, held, entries = trees.new(ID_SIZE), deque[_Node](), 0
    for node in nearby:
        trees.insert(tree, id_key(node.master_id), 1)
        held.append(node)
        entries += node.entries
        while entries - held[0].entries >= length:
            entries -= held[0].entries
            trees.remove(tree, id_key(held.popleft().master_id))
    while held[0].master_id < kept[0].nodes[0].master_id:
        trees.remove(tree, id_key(held.popleft().master_id))
    shapes = trees.shapes(tree)
    shapes.subtract(node_shapes((id_key(it.master_id) for it in held), leafless=True))
    trees.free(tree)
    return shapes


def _listpacks(filler: _Filler, runs: Sequence[_Run], deleted: int) -> Counter[Part]:
    """The first node has the entries that are marked as deleted, and the last has room to spare."""

    def part(node: _Node, deleted: int = 0, room: int = 0) -> Part:
        size = node.size + filler.counts_size(node.entries - deleted, deleted)
        return StreamListpack(size, room)

    parts = Counter[Part]()
    for run in runs:
        for node in run.nodes:
            parts[part(node)] += run.times
    first, last, room = runs[0].nodes[0], runs[-1].nodes[-1], filler.limits.room
    is_alone = parts.total() == 1
    parts.subtract([part(first)] if is_alone else [part(first), part(last)])
    parts.update([part(first, deleted, room * is_alone)])
    parts.update([] if is_alone else [part(last, 0, room)])
    return +parts


def write_stream(scratch: Scratch, template: KeyTemplate, steps: range) -> Written | None:
    key = template.key.at(steps[0])
    if {it.name for it in template.writes} != {"xadd"} or scratch.db.lookup(key) is None:
        raise Irregular
    entries = _Entries(scratch, template, steps)
    filler, trim, store = _Filler(scratch, entries), entries.trim, scratch.values.streams.store
    runs, deleted, traces = filler.runs(), 0, Counter[NodeShape]()
    if trim and trim.max_length and trim.max_length < entries.count:
        longest = max(node.entries for run in runs for node in run.nodes)
        keeps_borders = filler.limits.style is StreamNodeLimits.PREALLOCATED and longest < 128
        if not (trim.is_rough or keeps_borders or trim.max_length > longest):
            raise Irregular  # marks in the open node would change when it is full, or its room
        gone, runs = _cut(runs, entries.count - trim.max_length)
        deleted = 0 if trim.is_rough else sum(run.entries for run in runs) - trim.max_length
        if gone and store.rules.leafless_rax:
            traces = _traces(store.trees, gone, runs, trim.max_length)
    shapes, is_scaled = _tree(runs)
    shapes += traces
    parts = _listpacks(filler, runs, deleted) + Counter({STREAM: 1}) + tree_parts(Tree.IDS, shapes)
    payload = sum(run.times * node.payload for run in runs for node in run.nodes)
    payload -= runs[0].nodes[0].payload * deleted // runs[0].nodes[0].entries
    return Written(key, payload, list(parts.items()), is_estimate=filler.is_estimate or is_scaled)


def ids_decide(scratch: Scratch, template: KeyTemplate, written: Written, *, keys: int) -> bool:
    """Whether the size of `keys` streams like this one depends on ids that were not tried: those
    that a real clock would give, or those of the other streams, which shape their trees."""
    additions = [split_addition(it) for it in template.writes if it.name == "xadd"]
    ids = [rest[0] for _, rest in additions]
    if keys == 1 or not any(it.placeholders for it in ids):
        return any(it.typed == b"*" for it in ids)
    nodes = sum(count for part, count in written.parts if isinstance(part, StreamListpack))
    stream = scratch.values.streams.of(scratch.db.existing(written.key))
    keeps_traces = scratch.values.process.rules.leafless_rax and any(it for it, _ in additions)
    return (nodes or stream.tree_counts()[0]) > 1 or keeps_traces
