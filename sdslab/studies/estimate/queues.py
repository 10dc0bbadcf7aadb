"""A list that is pushed to very many times.

It is run until it is a quicklist. From there, nodes are filled with the elements' measured sizes,
and once the filling repeats, whole rounds of it are counted and not repeated.
"""

from collections import Counter
from collections.abc import Sequence
from math import lcm

from sdslab.keyspace.structures.nodes import COMPRESSED, PLAIN
from sdslab.keyspace.structures.quicklist import Quicklist, byte_limit, exceeds, node_limit
from sdslab.keyspace.values.objects import Encoding, Robj
from sdslab.studies.estimate.breakpoints import (
    MOST_STEPS,
    Breakpoints,
    Irregular,
    before,
    by_size,
    stretches,
)
from sdslab.studies.estimate.key_templates import PUSHES, KeyTemplate
from sdslab.studies.estimate.scratch import Scratch
from sdslab.studies.estimate.template import Argument
from sdslab.studies.pricing.shapes import (
    LinkedListStruct,
    ListNode,
    ListStruct,
    Part,
    Written,
    element_part,
)

# A ziplist entry from this size changes its neighbour's, so the order of pushing matters.
_CASCADES_FROM = 250
# The most by which a quicklist overrates an element: a long number takes far less than its text.
_MOST_OVERRATED = 32


class _Filler:
    """A *position* counts elements: those of the first step, then the second's, and so on."""

    def __init__(
        self,
        quicklist: Quicklist,
        elements: Sequence[Argument],
        breakpoints: list[Breakpoints],
        steps: range,
    ) -> None:
        self._packs, self._fill = quicklist.store.packs, quicklist.header.fill
        self._plain = quicklist.store.rules.plain_nodes
        self._elements, self._breakpoints, self._steps = elements, breakpoints, steps
        self.end = len(steps) * len(elements)
        self._known: dict[object, tuple[int, int, int]] = {}

    def until(self, position: int, breakpoints: Sequence[Breakpoints]) -> int:
        """The first position at which one of these breakpoints changes."""
        n = self._steps[position // len(self._elements)]
        change = min([self._steps.stop, *(each.at(n)[1] for each in breakpoints)])
        return before(self._steps, change) * len(self._elements)

    def _sizes(self, position: int, kinds: object, previous: int) -> tuple[int, int, int]:
        """An element's length, what a quicklist expects it to take, and what it does take."""
        index, place = divmod(position, len(self._elements))
        if (known := (kinds, place, previous)) not in self._known:
            text = self._elements[place].at(self._steps[index])
            assumed = len(text) + self._packs.assumed_overhead(len(text))
            self._known[known] = len(text), assumed, self._packs.entry_size(text, previous)
        return self._known[known]

    def node(self, position: int, size: int = 0, count: int = 0, last: int = 0) -> tuple[int, int]:
        """Fill a node, by default a new one. Return the position behind it, and its size."""
        width, size = len(self._elements), size or self._packs.empty_size
        most_bytes, most_count = byte_limit(self._fill), node_limit(self._fill)[1]
        while position < self.end:
            n, until = self._steps[position // width], self.until(position, self._breakpoints)
            kinds, seen = (
                tuple(each.at(n)[0] for each in self._breakpoints),
                dict[object, tuple[int, int]](),
            )
            while position < until:
                length, assumed, entry = self._sizes(position, kinds, last)
                if not count and self._plain and exceeds(self._fill, length, 1):
                    return position + 1, length
                if count and exceeds(self._fill, size + assumed, count + 1):
                    return position, size
                position, size, count, last = position + 1, size + entry, count + 1, entry
                then, then_size = seen.setdefault((position % width, last), (position, size))
                if stride := position - then:
                    # The elements now repeat, so take all but the last few rounds at once.
                    gain = size - then_size
                    room = (most_bytes - size - _MOST_OVERRATED * stride) // gain
                    spare = min(until - position, (most_count or self.end) - count) // stride
                    rounds = max(min(room - 1, spare), 0)
                    position, count = position + rounds * stride, count + rounds * stride
                    size, seen = size + rounds * gain, {}
        return position, size

    def nodes(
        self, position: int, breakpoints: Sequence[Breakpoints], end: int
    ) -> tuple[int, Counter[int]]:
        """Fill nodes until one ends at or past `end`, and count them by size. Only `breakpoints`
        change before then, and the slowest comes first."""
        sizes, width = Counter[int](), len(self._elements)
        periods = [each.period for each in breakpoints]
        cycle = lcm(self._steps.step, *filter(None, periods)) // self._steps.step * width
        seen: dict[int, tuple[int, Counter[int]]] = {}
        for _ in range(MOST_STEPS):
            if position >= end:
                return position, sizes
            if all(periods):
                then, sizes_then = seen.setdefault(position % cycle, (position, sizes.copy()))
                # The last round is filled in full, as its last node may reach past the end.
                if position > then and (rounds := (end - position) // (position - then) - 1) > 0:
                    sizes += Counter({s: n * rounds for s, n in (sizes - sizes_then).items()})
                    position, seen = position + rounds * (position - then), {}
            if (
                breakpoints
                and (until := min(self.until(position, breakpoints[:1]), end)) > position
            ):
                position, more = self.nodes(position, breakpoints[1:], until)
                sizes += more
            else:
                position, size = self.node(position)
                sizes[size] += 1
        raise Irregular


def _compression(quicklist: Quicklist) -> float | None:
    """The share of its size that a node inside this list takes, if such nodes are compressed."""
    store = quicklist.store
    packed = [node for node in quicklist.chain.nodes() if node.encoding == COMPRESSED]
    return store.compressed_size(packed[0]) / packed[0].sz if packed else None


def _as_nodes(
    scratch: Scratch, template: KeyTemplate, it: Robj, steps: range, at_tail: bool, key: bytes
) -> Written:
    """The list so far, and then these further steps."""
    quicklist = scratch.values.lists.quicklist(it)
    elements = [each for command in template.writes for each in command.arguments]
    breakpoints = [points for each in dict.fromkeys(elements) for points in by_size(each)]
    breakpoints.sort(key=lambda each: -(each.period or steps.stop))
    end, *others = quicklist.chain.nodes(from_tail=at_tail)
    filler, packs, position, size = (
        _Filler(quicklist, elements, breakpoints, steps),
        scratch.values.lists.packs,
        0,
        end.sz,
    )
    if end.container != PLAIN:
        last = 0
        for text in quicklist.read(len(quicklist) - end.count, end.count) if at_tail else ():
            last = packs.entry_size(text, last)
        last = last or packs.entry_size(elements[-1].at(steps[0]), 0)
        position, size = filler.node(0, end.sz, end.count, last)
    sizes, ratio = filler.nodes(position, breakpoints, filler.end)[1], _compression(quicklist)
    sizes[size] += 1
    parts = Counter[Part]({ListStruct(): 1})
    for size, count in sizes.items():
        parts[ListNode(round(size * ratio), True) if ratio else ListNode(size)] += count
    for node in others:
        is_compressed = node.encoding == COMPRESSED
        parts[
            ListNode(
                quicklist.store.compressed_size(node) if is_compressed else node.sz, is_compressed
            )
        ] += 1
    lengths = [
        (len(e.at(it.first)), it.count) for it in stretches(breakpoints, steps) for e in elements
    ]
    payload = scratch.payload(it) + sum(length * alike for length, alike in lengths)
    distinct = {length for length, _ in lengths}
    cascades = (
        not (at_tail or quicklist.store.rules.listpacks)
        and min(distinct) < max(distinct) >= _CASCADES_FROM
    )
    is_estimate = bool(quicklist.header.compress) or cascades
    return Written(
        key,
        payload,
        list(parts.items()),
        is_estimate=is_estimate,
        elements=len(quicklist) + filler.end,
    )


def _as_linked(scratch: Scratch, template: KeyTemplate, it: Robj, steps: range) -> Written:
    """The same for a linked list, in which every element has blocks of its own."""
    items, payload = scratch.values.lists.of(it), scratch.payload(it)
    parts = Counter[Part]([LinkedListStruct(), *map(element_part, items.read(0, len(items)))])
    for element in (each for command in template.writes for each in command.arguments):
        for alike in stretches(list(by_size(element)), steps):
            parts[element_part(text := element.at(alike.first))] += alike.count
            payload += len(text) * alike.count
    return Written(template.key.at(steps[0]), payload, list(parts.items()))


def write_queue(scratch: Scratch, template: KeyTemplate, steps: range) -> Written | None:
    names, key = {command.name for command in template.writes}, template.key.at(steps[0])
    if len(names) != 1 or not names <= set(PUSHES):
        raise Irregular
    for index in range(1, len(steps)):
        it = scratch.db.lookup(key)
        if it and it.encoding is Encoding.LINKEDLIST:
            return _as_linked(scratch, template, it, steps[index:])
        if it and it.encoding is Encoding.QUICKLIST:
            header = scratch.values.lists.quicklist(it).header
            if header.len > 2 * header.compress:
                return _as_nodes(scratch, template, it, steps[index:], "rpush" in names, key)
        scratch.run(template, [steps[index]])
    return scratch.as_it_is(key)
