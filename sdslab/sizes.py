"""Sizes and ranges of lengths: as people type and read them, and where a range ends."""

import re
from collections.abc import Callable, Iterable

from sdslab.errors import InputError

MAX_LENGTHS = 200_000

_BINARY = {"KiB": 1 << 10, "MiB": 1 << 20, "GiB": 1 << 30, "TiB": 1 << 40}
_UNITS = {"": 1, "b": 1} | {name.lower(): size for name, size in _BINARY.items()}
_SIZE = re.compile(r"(0x[0-9a-f]{1,20}|[0-9][0-9_]{0,25})\s*([a-z]*)")


def parse_size(text: str, option: str) -> int:
    match = _SIZE.fullmatch(text.strip().lower())
    if match is None:
        raise InputError(f"{option}: {text.strip()!r} is not a size; write 44, 0x100 or 1MiB")
    digits, unit = match.groups()
    if unit not in _UNITS:
        # Redis reads "1k" as 1000 and "1kb" as 1024; most other tools do the opposite.
        raise InputError(f"{option}: the unit in {text.strip()!r} must be KiB, MiB, GiB or TiB")
    return int(digits.replace("_", ""), 16 if digits.startswith("0x") else 10) * _UNITS[unit]


def parse_spans(text: str) -> list[tuple[int, int]]:
    """Read `44,253,0..300,1MiB` as (first, last) pairs."""
    spans = []
    for item in text.split(","):
        first, dots, last = item.partition("..")
        spans.append((parse_size(first, "--len"), parse_size(last if dots else first, "--len")))
        if spans[-1][1] < spans[-1][0]:
            raise InputError(f"--len: the range {item.strip()!r} runs backwards")
    return spans


def parse_lengths(text: str) -> list[int]:
    """Every length of the spans, once."""
    spans = parse_spans(text)
    if sum(last - first + 1 for first, last in spans) > MAX_LENGTHS:
        raise InputError(f"--len: that is more than {MAX_LENGTHS:,} lengths")
    return list(dict.fromkeys(n for first, last in spans for n in range(first, last + 1)))


def show_size(size: int) -> str:
    """Exact, always: a unit is used only where it divides the size."""
    for name, unit in reversed(_BINARY.items()):
        if size >= unit >= _BINARY["MiB"] and size % unit == 0:
            return f"{size // unit:,} {name}"
    return f"{size:,}"


def rounded_size(size: float) -> str:
    """Three or four digits and a unit, as in "980 B", "1.25 KiB" and "312.4 MiB"."""
    for name, unit in reversed(_BINARY.items()):
        if abs(size) >= unit:
            return f"{size / unit:,.{2 if abs(size) < 100 * unit else 1}f} {name}"
    return f"{size:,.0f} B"


def show_span(first: int, last: int, between: str = "..") -> str:
    return show_size(first) if first == last else f"{show_size(first)}{between}{show_size(last)}"


def last_where(holds: Callable[[int], bool], low: int, high: int) -> int:
    """Bisect between `low`, taken to hold, and `high`, taken not to. Neither is tried.

    The `bisect` module cannot index a range as long as a 64-bit size_t's.
    """
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if holds(middle) else (low, middle)
    return low


def consecutive(chosen: Iterable[int], among: Iterable[int]) -> list[tuple[int, int]]:
    """The (first, last) of each stretch of `chosen` that no other number of `among` interrupts."""
    members, spans, inside = set(chosen), list[tuple[int, int]](), False
    for number in sorted(members.union(among)):
        if number in members:
            spans.append((spans.pop()[0] if inside else number, number))
        inside = number in members
    return spans
