"""What the report draws for `overhead`."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from itertools import groupby

from attrs import evolve

from emu import get_target
from sds import RELEASES
from sdslab.config import Config
from sdslab.keyspace.releases import MAINTAINED
from sdslab.sizes import show_size, show_span
from sdslab.studies import entries
from sdslab.studies.advice import Advice, other_word_size, total_on
from sdslab.studies.charts import curves
from sdslab.studies.entries import Entries
from sdslab.studies.overhead import PARTS, Cost, Overhead
from sdslab.studies.pricing.advice import MOST_ON_32_BITS
from sdslab.studies.remarks import remarks
from sdslab.views.report.footprint import footprint_summary
from sdslab.views.report.summary import Bar, Branch, Saving, Summary, prefix_tree
from sdslab.views.text.advice import advice_sections, equal_alternatives, named
from sdslab.words import counted

_TRIMS_SUGGESTED = 3


def savings(advice: Advice) -> Iterator[Saving]:
    """What someone could really do. Another allocator would only seem to save: its own costs
    are not counted."""
    for (axis, total, change), values in equal_alternatives(advice).items():
        if total is None or not change or axis == "allocator":
            continue
        if axis == "release":
            yield Saving(f"Move to {named(axis, values)}", -change)
        elif (target := get_target(values[0])).bits == 64:
            yield Saving(f"Run a 64-bit build ({target.name})", -change)
        elif total <= MOST_ON_32_BITS:
            limit = "A 32-bit server holds about 3 GiB at most."
            yield Saving(f"Run a 32-bit build ({target.name})", -change, limit)
    for what, (trims, _) in advice.trimming.items():
        for trim in trims[:_TRIMS_SUGGESTED]:
            which = counted(trim.strings, what.removesuffix("s"))
            yield Saving(
                f"Trim {which} of {counted(trim.len, 'byte')} by {trim.trim}",
                trim.saved,
                f"Each goes from {trim.total:,} bytes to {trim.trimmed_total:,}.",
            )


def _other_bars(
    asked: Sequence[Config], releases: Sequence[str], total: Callable[[Config], int | None]
) -> Iterator[Bar]:
    """Each release on both word sizes, apart from those that were asked for."""
    seen = set(map(str, asked))
    for base in (asked[0], other_word_size(asked[0])):
        for config in (base._replace(release=release, source=None) for release in releases):
            if str(config) not in seen:
                yield Bar(config, total(config))


def _class_tree(result: Overhead) -> list[Branch]:
    """Header, size class, length."""

    def size_class(costs: list[Cost]) -> Branch:
        counts = result.counts
        leaves = [
            Branch(f"length {show_size(it.len)}", it.total * counts[it.len], counts[it.len])
            for it in costs
        ]
        if len(leaves) == 1:
            return leaves[0]
        return Branch.over(f"lengths {show_span(costs[0].len, costs[-1].len)}", leaves)

    ordered = sorted(result.costs, key=lambda cost: (cost.type_name, cost.total, cost.len))
    return [
        Branch.over(name, [size_class(list(run)) for _, run in groupby(costs, lambda it: it.total)])
        for name, costs in groupby(ordered, lambda cost: cost.type_name)
    ]


def _without(result: Overhead, lengths: set[int]) -> Overhead:
    return result._replace(
        counts={length: count for length, count in result.counts.items() if length not in lengths},
        costs=tuple(cost for cost in result.costs if cost.len not in lengths),
    )


def _pattern_tree(result: Overhead, patterns: Mapping[str, Mapping[int, int]]) -> list[Branch]:
    total = {cost.len: cost.total for cost in result.costs}
    return prefix_tree(
        [
            Branch(
                name, sum(total.get(it, 0) * n for it, n in counts.items()), sum(counts.values())
            )
            for name, counts in patterns.items()
        ]
    )


def string_summary(
    subject: str,
    results: Sequence[Overhead],
    advice: Advice | None,
    patterns: Mapping[str, Mapping[int, int]],
) -> Summary:
    """`patterns` has the lengths under each prefix, if the strings are keys."""
    notes = remarks(results)
    # Totals are comparable only over the lengths that every configuration holds.
    if unheld := {cost.len for result in results for cost in result.costs if cost.error}:
        left_out = counted(sum(results[0].counts[length] for length in unheld), "string")
        notes.append(f"{left_out} that some configuration cannot hold: left out of these totals.")
        advice = None
    held = [_without(result, unheld) for result in results]
    first, configs = held[0], [result.config for result in results]
    bars = [Bar(result.config, result.sum("total")) for result in held]
    if advice:
        bars += _other_bars(configs, list(RELEASES), partial(total_on, like=first))
    return Summary(
        subject=subject,
        config=first.config,
        noun="string",
        count=first.strings,
        total=first.sum("total"),
        parts={part: first.sum(part) for part in ("payload", *PARTS)},
        tree_title="By prefix" if patterns else "By header, size class and length",
        tree=_pattern_tree(first, patterns) if patterns else _class_tree(first),
        bars=bars,
        savings=advice and list(savings(advice)),
        notes=notes,
        sections=list(advice_sections(advice)) if advice else (),
        curves=curves(results),
    )


def entry_summary(
    subject: str, results: Sequence[Entries], advice: Advice | None, notes: Sequence[str]
) -> Summary:
    first, configs = results[0], [result.config for result in results]
    bars = [Bar(result.config, result.totals.total) for result in results]
    if advice:
        bars += _other_bars(configs, list(MAINTAINED), partial(entries.total_on, like=first))
    summary = footprint_summary(subject, first.footprint, bars, advice and list(savings(advice)))
    return evolve(summary, notes=notes, sections=list(advice_sections(advice)) if advice else ())
