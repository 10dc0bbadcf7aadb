"""A cluster node's keys by slot, in flat memory. Like shapes, these counts know no release."""

import heapq
import pickle
import random
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import compress
from tempfile import TemporaryFile
from typing import IO, TypeVar

from attrs import Factory, define

from sdslab.errors import InputError
from sdslab.keyspace.slots import hash_slots, spread_evenly
from sdslab.keyspace.structures.rax import NodeShape, node_shapes

# Sorted keys go to a temporary file when they take about so much memory, in pages of this much.
_BYTES_HELD, _BYTES_A_PAGE = 16 << 20, 32 << 10
_BYTES_AN_OBJECT = 48
# So many runs are merged into one, so that neither open files nor pages in memory add up.
_RUNS_HELD = 64
# Of a sample: a factor by which it lacks few keys, and a number of keys that show their kind.
_NEARLY_ALL, _ENOUGH = 1.1, 10

_Item = TypeVar("_Item")


@define
class SlotCounts:
    """One database's keys and expiry times in each slot. `tree` has the nodes of a radix tree of
    the keys, if they were kept for that."""

    keys: Counter[int] = Factory(Counter)
    expires: Counter[int] = Factory(Counter)
    tree: Counter[NodeShape] | None = None

    def scale(self, factor: float, all_keys: Counter[int] | None = None) -> None:
        """Let a sample stand for all, whose number in each slot may be known. Otherwise, if its
        keys are widely scattered, the rest are taken to fill the slots between them evenly; if
        they share a few hash tags, or are nearly all that there are, to be in the same slots."""
        if factor == 1 or not self.keys:
            return
        span = range(min(self.keys), max(self.keys) + 1)
        is_scattered = 3 * len(self.keys) > min(self.keys.total(), len(span))
        is_scattered &= factor > _NEARLY_ALL

        def times(counts: Counter[_Item]) -> Counter[_Item]:
            return Counter({item: round(count * factor) for item, count in counts.items()})

        if all_keys:
            self.keys, self.expires = all_keys, self._expires_among(all_keys)
        else:
            self.keys, self.expires = (
                spread_evenly(round(it.total() * factor), span) if is_scattered else times(it)
                for it in (self.keys, self.expires)
            )
        self.tree = None if self.tree is None else times(self.tree)

    def _expires_among(self, all_keys: Counter[int]) -> Counter[int]:
        """The keys that were not sampled expire as often as the sample's do: those of the same slot
        if it has enough of them, and otherwise those of all slots."""
        rng, usual = random.Random(0), self.expires.total() / self.keys.total()
        found = Counter(self.expires)
        for slot, keys in all_keys.items():
            seen, unseen = self.keys[slot], keys - self.keys[slot]
            share = self.expires[slot] / seen if seen >= _ENOUGH else usual
            # Whether a slot has any such key decides whether it has a table for them.
            draws = (rng.random() < share for _ in range(unseen))
            found[slot] += round(unseen * share) if unseen >= _ENOUGH else sum(draws)
        return +found


def _write_run(keys: Iterable[bytes]) -> IO[bytes]:
    try:
        file = TemporaryFile(prefix="sdslab-")  # noqa: SIM115 (its reader closes it)
        page, size = list[bytes](), 0
        for key in keys:
            page.append(key)
            if (size := size + len(key) + _BYTES_AN_OBJECT) > _BYTES_A_PAGE:
                pickle.dump(page, file)
                page, size = [], 0
        pickle.dump(page, file)
        file.seek(0)
    except OSError as error:
        raise InputError(f"cannot sort the keys in a temporary file: {error.strerror}") from None
    return file


def _read_run(file: IO[bytes]) -> Iterator[bytes]:
    with file, suppress(EOFError):
        while True:
            yield from pickle.load(file)


class SlotCounter:
    """A radix tree's nodes depend on all of its keys, so `with_tree` sorts them on disk."""

    def __init__(self, *, with_tree: bool) -> None:
        self._counts, self._with_tree = SlotCounts(), with_tree
        self._held, self._size, self._runs = list[bytes](), 0, list[IO[bytes]]()

    def add(self, names: Sequence[bytes], expiring: Iterable[object]) -> None:
        """The keys must be distinct. `expiring` has something true for each that has a TTL."""
        slots = hash_slots(names)
        self._counts.keys.update(slots)
        self._counts.expires.update(compress(slots, expiring))
        if not self._with_tree:
            return
        self._held += [it.to_bytes(2, "big") + name for it, name in zip(slots, names, strict=True)]
        self._size += sum(map(len, names)) + len(names) * _BYTES_AN_OBJECT
        if self._size > _BYTES_HELD:
            run = self._sorted() if len(self._runs) >= _RUNS_HELD else sorted(self._held)
            file = _write_run(run)
            self._runs.append(file)
            self._held, self._size = [], 0

    def _sorted(self) -> Iterator[bytes]:
        runs, self._runs = self._runs, []
        return heapq.merge(sorted(self._held), *map(_read_run, runs))

    def finish(self) -> SlotCounts:
        if self._with_tree:
            self._with_tree = False
            self._counts.tree = node_shapes(self._sorted(), has_values=False)
        return self._counts
