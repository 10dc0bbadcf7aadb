"""What stands out in overhead figures, as sentences computed from them."""

from collections.abc import Sequence

from sds.anatomy import CLAMP
from sdslab.config import group_label, varying_axes
from sdslab.sizes import show_size
from sdslab.studies.overhead import Overhead

_CLIFF_CANDIDATES = 400


def remarks(results: Sequence[Overhead]) -> list[str]:
    first = results[0]
    prefix = f"On {group_label([first.config], [r.config for r in results])}, "
    own = [text for text in (_cliff(first), _clamp(first), _growth(first)) if text]
    if len(results) > 1 and own:
        own[0] = prefix + own[0]
    sentences = own + [_contrast(results, a) for a in varying_axes([r.config for r in results])]
    sentences = [text for text in sentences if text] or [_share(first)]
    return [text[0].upper() + text[1:] for text in sentences if text]


def _cliff(result: Overhead) -> str:
    """The length whose last byte costs most, in proportion. Tiny blocks always look steep."""
    held = [cost for cost in result.costs if cost.len and not cost.error]
    full = sorted(held, key=lambda cost: (cost.len < 32, -result.counts[cost.len]))
    steps = [
        (cost.len >= 32, cost.total / before.total, cost, before)
        for cost in full[:_CLIFF_CANDIDATES]
        if 0 < (before := result.meter.cost(cost.len - 1)).total < cost.total - 1
    ]
    if not steps:
        return ""
    *_, cost, before = max(steps, key=lambda step: step[:2])
    cause = "needs more room" if result.meter.chunk else "crosses a class edge"
    return (
        f"one more byte, from {show_size(before.len)} to {show_size(cost.len)}, {cause}:"
        f" the block grows from {show_size(before.total)} to {show_size(cost.total)}."
    )


def _clamp(result: Overhead) -> str:
    clamped = [cost for cost in result.costs if cost.stranded_by == CLAMP]
    if not clamped:
        return ""
    cost = max(clamped, key=lambda cost: cost.stranded * result.counts[cost.len])
    return (
        f"at length {show_size(cost.len)} the clamp holds alloc at {cost.alloc:,} in a block of"
        f" {show_size(cost.total)}, and strands {cost.stranded:,} bytes."
    )


def _growth(result: Overhead) -> str:
    if not result.meter.chunk or result.error:
        return ""
    return (
        f"appending {show_size(result.meter.chunk)} at a time reallocates"
        f" {result.sum('reallocations'):,} times, copies {result.sum('copied'):,} bytes and leaves"
        f" {result.sum('spare'):,} spare."
    )


def _share(result: Overhead) -> str:
    total, payload = result.sum("total"), result.sum("payload")
    if not total or result.error:
        return ""
    return f"{total - payload:,} of {total:,} bytes ({1 - payload / total:.0%}) are not payload."


def _contrast(results: Sequence[Overhead], axis: str) -> str:
    """Compare the first configuration with those that differ from it on this axis alone."""
    first = results[0]
    base = first.config.axes()
    same, different, some_unheld = [base[axis]], [], False
    for other in results[1:]:
        axes = other.config.axes()
        if axes | {axis: base[axis]} != base:
            continue
        pairs = zip(first.costs, other.costs, strict=True)
        held = [(a, b) for a, b in pairs if not a.error and not b.error]
        some_unheld |= len(held) < len(first.costs)
        changes = {a.len: b.total - a.total for a, b in held if a.total != b.total}
        if changes:
            net = sum(change * first.counts[length] for length, change in changes.items())
            lengths = f"{len(changes):,} of {len(held):,} lengths" if len(held) > 1 else ""
            different.append(f"{axes[axis]} {net:+,}" + f" (at {lengths})" * bool(lengths))
        elif held:
            same.append(axes[axis])
    sentences = []
    if len(same) > 1:
        names = f"{', '.join(same[:-1])} and {same[-1]}"
        sentences.append(f"The cost is the same on {names}{', where it fits' * some_unheld}.")
    if different:
        sentences.append(f"Bytes against {base[axis]}: {'; '.join(different)}.")
    return " ".join(sentences)
