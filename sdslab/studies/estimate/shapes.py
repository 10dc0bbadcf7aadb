"""The keys of one key template, reduced to one of each kind.

A key's *steps* are the n whose commands write it: a bucket of consecutive n if the key divides n,
and within that every so many if it takes a remainder.
"""

from collections.abc import Iterator, Sequence
from math import lcm
from random import Random

from attrs import frozen

from sdslab.studies.estimate.breakpoints import (
    MOST_STEPS,
    Breakpoints,
    Irregular,
    changing_at,
    of_buckets,
    stretches,
)
from sdslab.studies.estimate.key_templates import KeyTemplate
from sdslab.studies.estimate.template import Argument, Number

# Running commands is what takes the time: this many for all the kinds, or else for a sample.
_MOST_COMMANDS = 60_000
_SAMPLED_COMMANDS = 8_000
# A key with more steps than this is scaled up from about as many.
_STEPS_RUN = 600
_FEWEST_SAMPLED, _MOST_SAMPLED = 8, 1_000


@frozen
class KeyShape:
    steps: range
    keys: int


@frozen
class Shapes:
    template: KeyTemplate
    kinds: Sequence[KeyShape]
    last: range
    is_sample: bool
    shares_members: bool


@frozen
class Layout:
    """How the n below `count` are dealt out to keys."""

    count: int
    bucket: int
    stride: int

    @classmethod
    def of(cls, key: Argument, count: int) -> "Layout":
        bucket = min([count, *key.divisors])
        return cls(count, 1, 1) if key.period >= bucket else cls(count, bucket, key.period)

    @property
    def keys(self) -> int:
        whole, rest = divmod(self.count, self.bucket)
        return whole * self.stride + min(rest, self.stride)

    def numbers(self, bucket: int) -> range:
        return range(bucket * self.bucket, min((bucket + 1) * self.bucket, self.count))

    def first(self, key: int) -> int:
        return key // self.stride * self.bucket + key % self.stride

    def steps(self, key: int) -> range:
        return range(self.first(key), self.numbers(key // self.stride).stop, self.stride)

    @property
    def last(self) -> range:
        """The steps of the key that is written last."""
        numbers = self.numbers((self.count - 1) // self.bucket)
        return numbers[(len(numbers) - 1) % self.stride :: self.stride]


def _changes(points: Breakpoints, numbers: range, stride: int) -> Iterator[int]:
    """Where the class changes, until that repeats for keys with this stride."""
    end = numbers.stop
    if points.period:
        end = min(end, numbers.start + lcm(points.period, stride) + 1)
    at = numbers.start
    for _ in range(MOST_STEPS):
        if (at := points.at(at)[1]) >= end:
            return
        yield at
    raise Irregular


def _within(numbers: range, stride: int, breakpoints: list[Breakpoints]) -> Iterator[KeyShape]:
    """The kinds of key in one bucket, by their first n."""
    if stride == 1:
        yield KeyShape(numbers, 1)
        return
    # Some classes are the same for all of a key's steps. The rest set apart the keys that have a
    # step before one of their breakpoints from those that have it after.
    steady = [each for each in breakpoints if each.period and stride % each.period == 0]
    changes = [
        n for each in breakpoints if each not in steady for n in _changes(each, numbers, stride)
    ]
    breaks = {numbers.start + (n - numbers.start) % stride for n in [*changes, numbers.stop]}
    for each in stretches([changing_at(sorted(breaks), Number()), *steady], numbers[:stride]):
        yield KeyShape(range(each.first, numbers.stop, stride), each.count)


def _every_kind(template: KeyTemplate, layout: Layout) -> list[KeyShape]:
    breakpoints, (whole, rest) = (
        template.breakpoints(layout.stride),
        divmod(layout.count, layout.bucket),
    )
    by_bucket = stretches([of_buckets(each, layout.bucket) for each in breakpoints], range(whole))
    buckets = [(each.first, each.count) for each in by_bucket] + ([(whole, 1)] if rest else [])
    kinds, commands = [], 0
    for bucket, alike in buckets:
        for each in _within(layout.numbers(bucket), layout.stride, breakpoints):
            kinds.append(KeyShape(each.steps, each.keys * alike))
            commands += min(len(each.steps), _STEPS_RUN) * len(template.commands)
            if commands > _MOST_COMMANDS:
                raise Irregular
    return kinds


def _sample(template: KeyTemplate, layout: Layout) -> list[KeyShape]:
    """One key at random from each of some equal runs of keys."""
    commands = min(len(layout.steps(0)), _STEPS_RUN) * len(template.commands)
    size = min(max(_SAMPLED_COMMANDS // commands, _FEWEST_SAMPLED), _MOST_SAMPLED, layout.keys)
    random, edges = Random(0), [layout.keys * each // size for each in range(size + 1)]
    runs = map(range, edges, edges[1:])
    return [KeyShape(layout.steps(random.choice(run)), len(run)) for run in runs]


def shapes_of(template: KeyTemplate, count: int) -> Shapes:
    layout = Layout.of(template.key, count)
    try:
        kinds, is_sample = _every_kind(template, layout), False
    except Irregular:
        kinds = _sample(template, layout)
        is_sample = len(kinds) < layout.keys
    return Shapes(template, kinds, layout.last, is_sample, template.shares_members(count))
