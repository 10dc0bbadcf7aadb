"""The lengths that each header is chosen for, and the most that it can record."""

from collections.abc import Iterator, Mapping

from sds import Library
from sdslab.config import Config, merged
from sdslab.studies.layout import TypeLimit, type_limits
from sdslab.views.text import Cell, Section

_MEANING = (
    "sdsTypeMaxSize is the largest capacity that a header can record. Where a block has more room"
    " than that, alloc is clamped to it."
)


def _limit(number: int | None) -> str:
    if number is None:
        return "-"
    bits = (number + 64).bit_length() - 1
    gap = (1 << bits) - number
    if bits < 32:
        return f"{number:,}"
    return f"2^{bits} - {gap}" if gap else f"2^{bits}"


def _row(it: TypeLimit) -> list[Cell]:
    lengths = "never" if it.first is None else f"{_limit(it.first)}..{_limit(it.last)}"
    return [it.name, lengths, _limit(it.max_size), it.reason]


def limit_sections(libs: Mapping[Config, Library]) -> Iterator[Section]:
    """A table for each group of configurations that have the same limits."""
    each = merged(list(libs), (tuple(type_limits(lib)) for lib in libs.values()))
    groups = [(label, limits) for label, limits in each if limits]
    for number, (label, limits) in enumerate(groups, 1):
        yield Section(
            "The limits of each header" + ("" if label == "all" else f" on {label}"),
            ["<header", "<for lengths", "sdsTypeMaxSize", "~why"],
            list(map(_row, limits)),
            _MEANING if number == len(groups) else "",
        )
