"""Advice on strings, as sections that the terminal and the report both show."""

from collections.abc import Iterator, Mapping

from sds import RELEASES
from sdslab.labels import grouped, release_runs
from sdslab.studies.advice import Advice
from sdslab.studies.overhead import size_word
from sdslab.views.text import Section
from sdslab.words import counted, listed

_TRIMS_SHOWN = 5


def _change(change: int, total: int) -> list[str]:
    return [f"{change:+,}", f"{change / total:+.1%}"] if change else ["none"]


def _about_trimming(what: str, saved_by: Mapping[int, int], total: int) -> str:
    """Only the cuts that save more than a shorter cut does are named."""
    steps = [
        (counted(cut, "byte"), f"{saved / total:.1%}")
        for cut, saved in saved_by.items()
        if saved > saved_by.get(cut - 1, 0)
    ]
    (first, saving), *others = steps
    more = "".join(f", {share} with up to {cut}" for cut, share in others)
    return (
        "A size class is one of the block sizes that the allocator rounds up to. By shortening"
        f" {what} you would save {saving} of the total with a cut of up to {first}{more}."
    )


def _about_the_clamp(advice: Advice) -> Iterator[str]:
    yield "The clamp caps a string's capacity at the most that its header can record."
    if advice.clamped_strings:
        strings = counted(advice.clamped_strings, "string")
        yield f"Here it leaves {counted(advice.clamped_bytes, 'byte')} unusable, in {strings}."
    else:
        yield "It wastes nothing in this data."


def advice_sections(advice: Advice) -> Iterator[Section]:
    total = advice.total or 1
    for what, (trims, saved_by) in advice.trimming.items():
        if trims:
            yield Section(
                f"{what.capitalize()} that only just miss a smaller size class",
                ["len", what, "trim by", "bytes now", "bytes then", "saves"],
                trims[:_TRIMS_SHOWN],
                _about_trimming(what, saved_by, total),
            )
    yield Section(
        f"What one change to {advice.config} would do",
        ["<option", "~with", "total", "change", "share"],
        [
            [f"--{axis}", named(axis, values), "no fit"]
            if change is None
            else [f"--{axis}", named(axis, values), theirs, *_change(change, total)]
            for (axis, theirs, change), values in equal_alternatives(advice).items()
        ],
        " ".join([*_about_the_clamp(advice), *_about_unrounded(advice)]),
    )


def _about_unrounded(advice: Advice) -> Iterator[str]:
    allocators = (other.value for other in advice.alternatives if other.axis == "allocator")
    if names := [name for name in allocators if size_word(advice.config._replace(allocator=name))]:
        yield (
            f"With the allocator {listed(names, 'or')}, Redis counts only the bytes that it"
            " asks for, so these totals leave out the allocator's rounding."
        )


def equal_alternatives(advice: Advice) -> dict[tuple[str, int | None, int | None], list[str]]:
    return grouped(((it.axis, it.total, it.change), it.value) for it in advice.alternatives)


def named(axis: str, values: list[str]) -> str:
    if axis == "release":
        # The configuration's own release is no alternative, so a run stops short of it.
        values = [
            f"{run[0]} to {run[-1].partition('-')[2]}" if run[2:] else ", ".join(run)
            for run in release_runs(values, RELEASES)
        ]
    return ", ".join(values)
