"""A scaled-down keyspace: many copies of the sampled keys, whose calls are played on an arena."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from heapq import merge
from itertools import pairwise
from operator import attrgetter, itemgetter
from random import Random

from allocator.arena import Arena, CachedBin
from sdslab.keyspace.fragmentation import KEY_TABLES, Resident, Residents
from sdslab.studies.history.steps import Churn, Delete, Step
from sdslab.studies.history.traces import Call, KeyPattern, Trace

# A key copies one of the samples this near to its own place, so that unlike keys are mixed.
_NEARBY_SAMPLES = 4


class _Key:
    """It has been through the steps from `first` to `last`, and `trace` is the last one's."""

    __slots__ = ("addresses", "born", "first", "last", "pattern", "sample", "trace")

    def __init__(self, pattern: KeyPattern, sample: int) -> None:
        self.pattern, self.sample = pattern, sample
        self.addresses: dict[int, int] = {}
        self.born = self.first = self.last = 0
        self.trace: Trace | None = None


class Player:
    """Each pattern has `scale` times fewer keys than the real data set."""

    def __init__(self, patterns: Sequence[KeyPattern], arena: Arena, scale: float) -> None:
        self._arena, self._random, self._clock = arena, Random(0), 0
        self._is_scaled = scale > 1
        self._keys = {it: self._copies(it, round(it.parts / scale)) for it in patterns}
        # The real keys that each copy stands for.
        self._weights: dict[KeyPattern, float] = {}
        self._live: list[_Key] = []
        self._links: list[int] = []

    def _copies(self, pattern: KeyPattern, count: int) -> list[_Key]:
        samples, random = len(pattern.samples), self._random.random
        if count <= samples:
            return [_Key(pattern, index * samples // count) for index in range(count)]
        width = min(_NEARBY_SAMPLES, samples)
        runs = samples // width
        edges = [samples * run // runs for run in range(runs + 1)]
        keys = list[_Key]()
        for low, high in pairwise(edges):
            copies = range(count * low // samples, count * high // samples)
            keys += [_Key(pattern, low + int(random() * (high - low))) for _ in copies]
        return keys

    def play(self, position: int, step: Step) -> None:
        if isinstance(step, Delete):
            self._delete(step)
        elif isinstance(step, Churn):
            self._churn(step)
        else:
            self._write(position)

    def counts(self) -> tuple[int, int]:
        """The real data set's keys, and how many of them expire."""
        keys = expiring = 0.0
        for (pattern, trace), copies in self._copies_alive().items():
            real = copies * self._weights[pattern]
            keys, expiring = keys + real, expiring + real * trace.expires
        return round(keys), round(expiring)

    def set_links(self, owner: CachedBin, count: int) -> None:
        """Bring the blocks that collisions in the tables of keys need to this number."""
        self._links += [self._arena.allocate(owner) for _ in range(count - len(self._links))]
        self._random.shuffle(self._links)
        while len(self._links) > count:
            self._arena.release(owner, self._links.pop())

    def residents(self, link_size: int) -> Residents:
        found = {link_size: Counter({KEY_TABLES: len(self._links)})} if self._links else {}
        for (pattern, trace), copies in self._copies_alive().items():
            for block in trace.blocks:
                owners = found.setdefault(block.bin.size, Counter[Resident]())
                owners[Resident(block.part, pattern.name)] += copies
        return found

    def _copies_alive(self) -> Counter[tuple[KeyPattern, Trace]]:
        return Counter(map(attrgetter("pattern", "trace"), self._live))

    def _run(self, addresses: dict[int, int], calls: Iterable[Call]) -> None:
        arena = self._arena
        for number, old, new in calls:
            if old is None:
                addresses[number] = arena.allocate(new)  # type: ignore[arg-type]
            elif new is None:
                arena.release(old, addresses.pop(number))
            elif new is old:
                arena.count_realloc(old, new)
            else:
                moved, addresses[number] = addresses[number], arena.allocate(new)
                arena.release(old, moved)

    def _enter(self, key: _Key, position: int) -> Trace:
        """Put the key through a step, but for the calls, which are the caller's to run."""
        if key.trace is None:
            key.first = position
        trace = key.pattern.trace(key.sample, key.first, position)
        key.last, key.trace = position, trace if trace.blocks else None
        return trace

    def _remove(self, key: _Key) -> None:
        assert key.trace is not None
        release, addresses = self._arena.release, key.addresses
        for number, owner, _ in key.trace.blocks:
            release(owner, addresses.pop(number))
        key.trace = None

    def _write(self, position: int) -> None:
        patterns = [it for it in self._keys if position in it.writes]
        self._weights |= {it: it.layout.keys / max(len(self._keys[it]), 1) for it in patterns}
        schedules = [self._schedule(it, position, is_alone=not patterns[1:]) for it in patterns]
        for _, key, calls in merge(*schedules, key=itemgetter(0)):
            if key.born < 0:
                key.born = self._clock = self._clock + 1
            self._run(key.addresses, calls)
        self._live = [key for keys in self._keys.values() for key in keys if key.trace]

    def _schedule(
        self, pattern: KeyPattern, position: int, *, is_alone: bool
    ) -> Iterator[tuple[float, _Key, Sequence[Call]]]:
        """The calls in the order of n, each with how far through the template it comes."""
        keys = self._keys[pattern]
        # A key with a remainder in its name takes turns with the others.
        width = max(min(pattern.layout.stride, len(keys)), 1)
        for key in keys:
            if key.trace is None:
                key.born = -1
        if width == 1 and is_alone:
            yield from ((0, key, self._enter(key, position).calls) for key in keys)
            return
        for start in range(0, len(keys), width):
            turns = [(key, self._enter(key, position)) for key in keys[start : start + width]]
            rounds = max(len(trace.calls_by_n) for _, trace in turns)
            for index in range(rounds):
                for place, (key, trace) in enumerate(turns):
                    if index < len(trace.calls_by_n):
                        done = start + (index * len(turns) + place) / rounds
                        yield done / len(keys), key, trace.calls_by_n[index]

    def _delete(self, step: Delete) -> None:
        if step.oldest:
            self._live.sort(key=attrgetter("born"))
        else:
            self._random.shuffle(self._live)
        count = round(step.share * len(self._live))
        for key in self._live[:count]:
            self._remove(key)
        if self._is_scaled and (left := len(self._live) - count):
            # The copies can only lose a whole number.
            rounding = (1 - step.share) * len(self._live) / left
            self._weights = {it: weight * rounding for it, weight in self._weights.items()}
        del self._live[:count]

    def _churn(self, step: Churn) -> None:
        live, random = self._live, self._random.random
        recipes = dict[tuple[KeyPattern, int, int], list[int]]()
        for _ in range(round(step.share * len(live))):
            key = live[int(random() * len(live))]
            past = key.pattern, key.first, key.last
            if past not in recipes:
                recipes[past] = key.pattern.recipe(key.first, key.last)
            self._remove(key)
            key.born = self._clock = self._clock + 1
            for position in recipes[past]:
                self._run(key.addresses, self._enter(key, position).calls)
