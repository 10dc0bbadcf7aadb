"""Which slots a template's keys fall in, and so which node of a cluster holds them.

A CRC is linear: changing one digit of a key changes its slot by the same XOR, whatever the other
digits are. So the slots of a billion numbered keys can be counted a digit at a time.
"""

from binascii import crc_hqx
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache
from itertools import groupby
from math import sqrt
from random import Random

from attrs import evolve, frozen

from sdslab.keyspace.slots import SLOTS, hash_slot, hash_slots
from sdslab.keyspace.structures.rax import NodeShape, node_shapes
from sdslab.studies.estimate.shapes import Layout
from sdslab.studies.estimate.template import Argument, Number, Text

MOST_SPELLED = 300_000
_DRAWN_FOR_A_SLOT = 20


@frozen
class Placement:
    """How many of one template's keys each slot has. It `is_exact` unless they were scattered."""

    counts: Mapping[int, int]
    is_exact: bool = True


def _distinct(key: Argument, count: int) -> int:
    """How many keys the numbers below `count` spell."""
    return Layout.of(key, count).keys


def _spelled(key: Argument, count: int, every: int = 1) -> Iterator[bytes]:
    layout = Layout.of(key, count)
    return (key.at(layout.first(index)) for index in range(0, layout.keys, every))


def _hashed_part(key: Argument) -> Argument:
    """The hash tag if there is one, else the whole key. No placeholder spells a brace."""
    outline = b"".join(it if isinstance(it, bytes) else b"?" for it in key.parts)
    if not ((start := outline.find(b"{") + 1) and (end := outline.find(b"}", start)) > start):
        return key
    parts, at = list[bytes | Number | Text](), 0
    for part in key.parts:
        if isinstance(part, bytes):
            parts.append(part[max(start - at, 0) : max(end - at, 0)])
        elif start <= at < end:
            parts.append(part)
        at += len(part) if isinstance(part, bytes) else 1
    return evolve(key, parts=tuple(parts))


def _add_shifted(to: Counter[int], counts: Mapping[int, int], shift: int, times: int = 1) -> None:
    for slot, count in counts.items() if times else ():
        to[slot ^ shift] += count * times


def _numbered(hashed: Argument, below: int) -> Counter[int]:
    """The slots of a text with one number in it, for each value of that below a limit."""
    (number,) = hashed.numbers
    place = hashed.parts.index(number)
    before, after = (
        b"".join(it for it in parts if isinstance(it, bytes))
        for parts in (hashed.parts[:place], hashed.parts[place:])
    )

    def change(power: int, digit: int) -> int:
        return crc_hqx(bytes([digit]) + bytes(power + len(after)), 0) % SLOTS

    # For each power of ten, how the numbers below it change a slot.
    changes, found, value = [Counter({0: 1})], Counter[int](), 0
    while value < below:
        # The longest run from here that has one length, and differs only in its last digits.
        power, length = 0, len(number.spelled(value))
        while value % 10 ** (power + 1) == 0 and value + 10 ** (power + 1) <= min(
            below, 10**length
        ):
            power += 1
        while len(changes) <= power:
            wider = Counter[int]()
            for digit in range(10):
                _add_shifted(wider, changes[-1], change(len(changes) - 1, digit))
            changes.append(wider)
        first = crc_hqx(before + number.spelled(value) + after, 0) % SLOTS
        _add_shifted(found, changes[power], first)
        value += 10**power
    return found


def part_of(counts: Mapping[int, int], part: int) -> Counter[int]:
    """So many of the keys, taken evenly from their slots."""
    found, whole, so_far = Counter[int](), sum(counts.values()), 0
    for slot, count in counts.items():
        found[slot] = (so_far + count) * part // whole - so_far * part // whole
        so_far += count
    return +found


def _scattered(tags: int, keys: int, seed: bytes) -> Counter[int]:
    """A draw of `tags` random slots, which share the `keys` equally."""
    random, mean = Random(seed), tags / SLOTS
    if mean <= _DRAWN_FOR_A_SLOT:
        drawn = Counter(random.choices(range(SLOTS), k=tags))
    else:
        drawn = Counter({n: max(round(random.gauss(mean, sqrt(mean))), 1) for n in range(SLOTS)})
    return part_of(drawn, keys)


def _runs_of_tags(key: Argument, number: Number, count: int) -> list[tuple[int, int]] | None:
    """(limit, keys) pairs that add up: each value of the tag below the limit has so many keys."""
    if not number.modulus:
        whole, rest = divmod(count, number.divisor)
        each, last = _distinct(key, number.divisor), _distinct(key, rest)
        return [(whole, each - last), (whole + 1, last)]
    if key.divisors[:1] in ([], [1]):
        whole, rest = divmod(_distinct(key, count), number.modulus)
        return [(number.modulus, whole), (rest, 1)]
    return None


@lru_cache(maxsize=16)
def placement(key: Argument, count: int) -> Placement:
    hashed, keys = _hashed_part(key), _distinct(key, count)
    if not hashed.placeholders:
        return Placement({hash_slot(key.at(0)): keys})
    # Text stands for ids that nobody knows yet.
    is_known = hashed.placeholders == hashed.numbers
    if (
        is_known
        and not hashed.numbers[1:]
        and (runs := _runs_of_tags(key, hashed.numbers[0], count))
    ):
        found = Counter[int]()
        for below, times in runs:
            _add_shifted(found, _numbered(hashed, below if times else 0), 0, times)
        return Placement(+found)
    if is_known and keys <= MOST_SPELLED:
        return Placement(Counter(hash_slots(list(_spelled(key, count)))))
    return Placement(_scattered(min(_distinct(hashed, count), keys), keys, key.typed), False)


@lru_cache(maxsize=4)
def trees(
    keys: Sequence[Argument], count: int, shard_of: Sequence[int]
) -> tuple[dict[int, Counter[NodeShape]], bool]:
    """The nodes of each shard's radix tree, and whether they are exact. `shard_of` is by slot.

    Of very many keys a sample is taken, and crowded into fewer slots so that each is as full.
    """
    total = sum(_distinct(key, count) for key in keys)
    every = -(-total // MOST_SPELLED)
    # A multiple of 2 or 5 would leave out some last digits.
    while every > 1 and not (every % 2 and every % 5):
        every += 1
    names = [name for key in keys for name in _spelled(key, count, every)]
    slots = hash_slots(names)
    if every > 1:
        crowded = {slot: n // every for n, slot in enumerate(set(slots))}
        slots = [crowded[slot] for slot in slots]
    ordered = sorted(
        slot.to_bytes(2, "big") + name for slot, name in zip(slots, names, strict=True)
    )
    if every == 1:
        by_shard = groupby(ordered, lambda it: shard_of[int.from_bytes(it[:2], "big")])
        found = {shard: node_shapes(some, has_values=False) for shard, some in by_shard}
        return found, all(key.placeholders == key.numbers for key in keys)
    sample, held = node_shapes(ordered, has_values=False), Counter[int]()
    for key in keys:
        for slot, some in placement(key, count).counts.items():
            held[shard_of[slot]] += some
    return {
        shard: Counter({shape: round(n * some / len(names)) for shape, n in sample.items()})
        for shard, some in held.items()
    }, False
