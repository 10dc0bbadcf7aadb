"""What a template's commands do to the heap, recorded by running them for a sample of its keys.

Playing a recorded malloc back takes a small part of the time that its command took, so a history
can afford enough keys to fill many slabs of every class.
"""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from itertools import chain
from random import Random
from typing import NamedTuple

from attrs import frozen

from allocator.arena import Arena, CachedBin
from emu import HeapEvent
from sdslab.errors import InputError
from sdslab.inputs.commands.line import quoted
from sdslab.keyspace import CommandError, Keyspace
from sdslab.keyspace.fragmentation import parts_of
from sdslab.studies.estimate.key_templates import KeyTemplate
from sdslab.studies.estimate.shapes import Layout
from sdslab.studies.estimate.template import Argument, Command
from sdslab.studies.history.steps import Write, in_step

# A key that more n than this write is played in parts. By then it has its final encoding.
LONGEST_PART = 1_200
_SAMPLED_COMMANDS, _SAMPLED_BYTES = 3_000, 32 << 20
_FEWEST_SAMPLED, _MOST_SAMPLED = 2, 200
_OVERWRITES = ("set", "setex", "psetex", "getset")

# A block's number within its key, the bin that it leaves, and the bin that it enters. A malloc
# leaves none, and a free enters none.
Call = tuple[int, CachedBin | None, CachedBin | None]


class LiveBlock(NamedTuple):
    number: int
    bin: CachedBin
    part: str


@frozen(slots=False, eq=False)
class Trace:
    """One template's calls for one key, for each n that writes it, and the key's blocks after."""

    calls_by_n: Sequence[Sequence[Call]]
    blocks: Sequence[LiveBlock]
    expires: bool
    # Whether the key was still growing at the end.
    grows: bool

    @cached_property
    def calls(self) -> list[Call]:
        return list(chain.from_iterable(self.calls_by_n))


class KeyPattern:
    """The keys of one pattern, such as item:{n}. `writes` has the commands that each step of the
    history has for them, by the step's position. `samples` has the n that write each sampled key.
    `price` gives the bytes of a template at full scale.
    """

    def __init__(
        self,
        key: Argument,
        writes: Mapping[int, tuple[Write, KeyTemplate]],
        count: int,
        scratch: Keyspace,
        arena: Arena,
        price: Callable[[str], int],
    ) -> None:
        self.writes, self._key, self._scratch, self._arena = writes, key, scratch, arena
        self.layout = layout = Layout.of(key, count)
        self._price, self._is_in_parts = price, len(layout.steps(0)) > LONGEST_PART
        self._count, self._traces = count, dict[tuple[int, int], dict[int, Trace]]()
        commands = [each for _, it in writes.values() for each in it.commands]
        length = min(len(layout.steps(0)), LONGEST_PART)
        sent = sum(len(word) for each in commands for word in each.at(0))
        affordable = min(_SAMPLED_COMMANDS // len(commands), _SAMPLED_BYTES // sent) // length
        size = min(max(affordable, _FEWEST_SAMPLED), _MOST_SAMPLED, layout.keys)
        # The last key may have fewer n than the others, and must not stand for many of them.
        keys = layout.keys - (layout.keys > size)
        random, edges = Random(0), [keys * each // size for each in range(size + 1)]
        self.samples = [
            _part(layout.steps(random.choice(run)), random) for run in map(range, edges, edges[1:])
        ]
        text = b"".join(it if isinstance(it, bytes) else b"*" for it in key.parts)
        self.name = text.decode(errors="backslashreplace")

    @cached_property
    def parts(self) -> int:
        """How many times the samples are played at full scale: once for each key, or for each part
        of the keys if they go on growing."""
        for step, (_, keys) in self.writes.items() if self._is_in_parts else ():
            trace = self.trace(0, step, step)
            if trace.grows and trace.blocks:
                # They may stop growing later, as when their members' names repeat.
                most = round(self._count / LONGEST_PART)
                whole = self._price(" ; ".join(map(_spelled, keys.commands)))
                part = sum(block.bin.size for block in trace.blocks)
                return max(min(round(whole / part), 2 * most), self.layout.keys)
        return self.layout.keys

    def recipe(self, first: int, last: int) -> list[int]:
        """The steps that make a key like one that has been through those from `first` to `last`."""
        steps = list[int]()
        for step, (_, keys) in self.writes.items():
            if first <= step <= last:
                steps = [step] if keys.commands[0].name in _OVERWRITES else [*steps, step]
        return steps

    def trace(self, sample: int, first: int, step: int) -> Trace:
        """What a step does to a key that was created in the step `first`."""
        if (sample, first) not in self._traces:
            self._traces[sample, first] = self._record(self.samples[sample], first)
        return self._traces[sample, first][step]

    def _record(self, numbers: range, first: int) -> dict[int, Trace]:
        recorder = _Recorder(self._scratch, self._arena, self._key.at(numbers[0]))
        traces = {}
        for step, (write, keys) in self.writes.items():
            if step >= first:
                try:
                    traces[step] = recorder.run(keys, numbers)
                except InputError as error:
                    raise in_step(write.text, error) from None
        self._scratch.execute("FLUSHALL")
        return traces


def _spelled(command: Command) -> str:
    words = (quoted(it.typed).decode() for it in (command.key, *command.arguments))
    return " ".join([command.name, *words])


def _part(numbers: range, random: Random) -> range:
    start = random.randrange(max(len(numbers) - LONGEST_PART, 0) + 1)
    return numbers[start : start + LONGEST_PART]


class _Recorder:
    """Follows one key's blocks on a keyspace that has no other."""

    def __init__(self, scratch: Keyspace, arena: Arena, key: bytes) -> None:
        self._scratch, self._bin, self._key = scratch, arena.bin, key
        self._numbers: dict[int, int] = {}
        self._made = 0
        self._calls: list[list[Call]] = []

    def run(self, keys: KeyTemplate, numbers: range) -> Trace:
        scratch, self._calls, early = self._scratch, [], 0
        before = scratch.heap.allocated
        with scratch.heap.watch(self._note):
            for n in numbers:
                self._calls.append([])
                for command in keys.commands:
                    try:
                        scratch.execute(*command.at(n))
                    except CommandError as error:
                        raise InputError(f"{command.name.upper()} gives {error}") from None
                if len(self._calls) == len(numbers) // 4:
                    early = scratch.heap.allocated
        db = scratch.client.db
        handle = db.keys.find(self._key)
        blocks = [
            LiveBlock(self._numbers[address], self._bin(size), part)
            for address, size, part in (parts_of(db, handle) if handle else ())
            if address in self._numbers
        ]
        # What is left belongs to the database's tables, which are priced at their real size.
        others = set(self._numbers.values()).difference(block.number for block in blocks)
        self._numbers = {key: it for key, it in self._numbers.items() if it not in others}
        calls = [[call for call in each if call[0] not in others] for each in self._calls]
        grows = scratch.heap.allocated - before > 1.5 * max(early - before, 0)
        expires = bool(handle) and db.expiry(self._key) is not None
        return Trace(calls, blocks[::-1], expires, grows)

    def _note(self, event: HeapEvent) -> None:
        old, new = event
        if old is None:
            number = self._made = self._made + 1
        elif not (number := self._numbers.pop(old.start, 0)):
            return
        if new is not None:
            self._numbers[new.start] = number
        bins = (None if it is None else self._bin(it.size) for it in event)
        self._calls[-1].append((number, next(bins), next(bins)))
