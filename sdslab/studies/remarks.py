"""What stands out in overhead figures, as sentences computed from them."""

from collections.abc import Sequence

from sds.anatomy import CLAMP
from sdslab.config import Config, labeller, varying_axes
from sdslab.sizes import show_size
from sdslab.studies.overhead import Overhead, size_word
from sdslab.words import counted, listed, noun_for

_CLIFF_CANDIDATES = 400
_NAMES_SPELLED_OUT = 3


def remarks(results: Sequence[Overhead]) -> list[str]:
    first = results[0]
    own = [text for text in (_cliff(first), _clamp(first), _growth(first)) if text]
    if own and (where := _where(results)):
        own[0] = f"{where}, {own[0]}"
    sentences = own + [_contrast(results, a) for a in varying_axes([r.config for r in results])]
    sentences = [text for text in sentences if text] or [_share(first)]
    sentences.append(_size_words(results))
    sentences += dict.fromkeys(text for it in results for text in it.config.estimated_because)
    return [text[0].upper() + text[1:] for text in sentences if text]


def _where(results: Sequence[Overhead]) -> str:
    """The first configuration, by the axes on which the others differ from it."""
    first, axes = results[0].config.axes(), varying_axes([it.config for it in results])
    build = listed(first[axis] for axis in axes if axis != "headers")
    headers = f"with {first['headers']} headers" if "headers" in axes else ""
    return f"on {build} {headers}".rstrip() if build else headers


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
    cause = "has to grow once more" if result.meter.chunk else "needs the next size class"
    return (
        f"a string of {counted(before.len, 'byte')} takes a block of {before.total:,} bytes. A"
        f" string that is one byte longer {cause}, and takes {cost.total:,} bytes."
    )


def _clamp(result: Overhead) -> str:
    clamped = [cost for cost in result.costs if cost.stranded_by == CLAMP]
    if not clamped:
        return ""
    cost = max(clamped, key=lambda cost: cost.stranded * result.counts[cost.len])
    return (
        f"at length {show_size(cost.len)}, the block has room for a string of"
        f" {cost.alloc + cost.stranded:,} bytes, but the header's alloc field can count only to"
        f" {cost.alloc:,}. SDS clamps alloc to that, and so strands"
        f" {counted(cost.stranded, 'byte')} that the string can never use."
    )


def _growth(result: Overhead) -> str:
    if not result.meter.chunk or result.error:
        return ""
    return (
        f"appending {show_size(result.meter.chunk)} at a time reallocates"
        f" {counted(result.sum('reallocations'), 'time')}, copies"
        f" {counted(result.sum('copied'), 'byte')} and leaves {result.sum('spare'):,} spare."
    )


def _size_words(results: Sequence[Overhead]) -> str:
    configs = {result.config.axes()["allocator"]: result.config for result in results}
    names = [name for name, config in configs.items() if size_word(config)]
    if not names:
        return ""
    return (
        f"On {listed(names)}, used_memory also counts a size word before each block: the allocator"
        " cannot tell Redis a block's size, so Redis keeps it there."
    )


def _share(result: Overhead) -> str:
    total, payload = result.sum("total"), result.sum("payload")
    if not total or result.error:
        return ""
    share, verb = f"{1 - payload / total:.0%}", noun_for(total - payload, "is", "are")
    return f"{total - payload:,} of {counted(total, 'byte')} ({share}) {verb} not payload."


def _contrast(results: Sequence[Overhead], axis: str) -> str:
    """Compare the first configuration with those that differ from it on this axis alone."""
    first = results[0]
    base = first.config.axes()
    line = [it for it in results if it.config.axes() | {axis: base[axis]} == base]
    same, different, some_unheld = [first.config], dict[str, list[Config]](), False
    where = "with {} headers" if axis == "headers" else "on {}"
    for other in line[1:]:
        pairs = zip(first.costs, other.costs, strict=True)
        held = [(a, b) for a, b in pairs if not a.error and not b.error]
        some_unheld |= len(held) < len(first.costs)
        changes = {a.len: b.total - a.total for a, b in held if a.total != b.total}
        if changes:
            net = sum(change * first.counts[length] for length, change in changes.items())
            how = f"{counted(abs(net), 'byte')} {'less' if net < 0 else 'more'}"
            how += f" than {where.format(base[axis])}"
            if len(held) > 1 and len(changes) == 1:
                how += f". The whole difference is at length {show_size(*changes)}"
            elif len(held) > 1:
                how += f", and differs at {len(changes):,} of the {len(held):,} lengths"
            different.setdefault(how, []).append(other.config)
        elif held:
            same.append(other.config)
    label, sentences = labeller([result.config for result in line]), []
    if len(same) > 1:
        names = listed(config.axes()[axis] for config in same)
        if len(same) > _NAMES_SPELLED_OUT:
            names = label(same) if different else f"all {len(same)} {axis}s"
        proviso = ", for every length that fits" if some_unheld else ""
        sentences.append(f"The cost is the same on {names}{proviso}.")
    for how, group in different.items():
        sentences.append(f"The total {where.format(label(group))} is {how}.")
    return " ".join(sentences)
