"""EXPLAIN's rows and sentences, as plain text."""

from collections.abc import Iterable, Iterator, Sequence

from sdslab.keyspace import Charge
from sdslab.keyspace.chance import Spread
from sdslab.labels import grouped
from sdslab.studies.blocks import Branch, Run, as_tree, runs
from sdslab.studies.commands import Explained
from sdslab.words import counted, listed

COLUMNS = ("<block", "<address", "asked", "usable", "counted", "~fields")

Row = list[str | int]

_ROWS_UNFOLDED = 22
_TERMS_UNFOLDED = 8
# A folded run keeps about this many rows at its start and its end.
_HEAD_ROWS, _TAIL_ROWS = 12, 4
_UNLABELLED = ("type", "encoding")
_NO_MEMORY_USAGE = "Nothing is counted, because MEMORY USAGE came only with Redis 4.0."
_TOLD_BELOW = ("chance", "average")


def _indented(depth: int, text: str) -> str:
    return f"{' ' * depth}- {text}" if depth else text


def _charge_row(charge: Charge) -> Row:
    fields = ", ".join(
        str(value) if name in _UNLABELLED else f"{name} {value}"
        for name, value in charge.fields.items()
        if name not in _TOLD_BELOW
    )
    name = _indented(charge.depth, f"{charge.name}*" if "chance" in charge.fields else charge.name)
    if charge.usable:
        return [
            name,
            f"{charge.address:#x}",
            charge.requested,
            charge.usable,
            charge.counted,
            fields,
        ]
    # A shared object has an address. An entry that its table did without has only a slot's.
    address = f"{charge.address:#x}" if "type" in charge.fields else "-"
    return [name, address, "-", "-", charge.counted, fields]


def _folded_row(noun: str, hidden: Sequence[Branch]) -> Row:
    charges = [charge for branch in hidden for charge in branch]
    sizes = [sum(charge.usable for charge in branch) for branch in hidden]
    each = f"{min(sizes):,}" if min(sizes) == max(sizes) else f"{min(sizes):,} to {max(sizes):,}"
    name = _indented(charges[0].depth, counted(len(hidden), f"more {noun.split()[-1]}"))
    if any("chance" in charge.fields for charge in charges):
        name += "*"
    asked, total = sum(it.requested for it in charges), sum(it.counted for it in charges)
    return [name, "", asked, sum(sizes), total, f"{each} each"]


def _run_rows(run: Run) -> Iterator[Row]:
    height = max(len(list(run.branches[0])), 2)
    head, tail = _HEAD_ROWS // height, max(_TAIL_ROWS // height, 1)
    if run.noun == "chained bucket":
        head = tail = 1
    hidden = run.branches[head:-tail]
    if run.noun is None or len(hidden) < 2:
        yield from _rows(run.branches)
        return
    yield from _rows(run.branches[:head])
    yield _folded_row(run.noun, hidden)
    yield from _rows(run.branches[-tail:])


def _rows(branches: Iterable[Branch]) -> Iterator[Row]:
    for branch in branches:
        yield _charge_row(branch.charge)
        for run in runs(branch):
            yield from _run_rows(run)


def charge_rows(charges: Sequence[Charge]) -> list[Row]:
    """A long collection keeps its first and last members, and one row sums the others."""
    if len(charges) <= _ROWS_UNFOLDED:
        return list(map(_charge_row, charges))
    return list(_rows(as_tree(charges)))


def _terms(branches: Iterable[Branch]) -> Iterator[str]:
    for branch in branches:
        if branch.charge.counted:
            yield f"{branch.charge.counted:,}"
        for run in runs(branch):
            if run.noun is None:
                yield from _terms(run.branches)
            elif total := sum(member.counted for member in run.branches):
                yield f"{total:,} in {counted(len(run.branches), run.noun)}"


def _sum_sentence(charges: Sequence[Charge]) -> str:
    terms = [f"{charge.counted:,}" for charge in charges if charge.counted]
    if len(terms) == 1:
        return f"MEMORY USAGE = {terms[0]}"
    if len(terms) > _TERMS_UNFOLDED:
        terms = list(_terms(as_tree(charges)))
    return f"MEMORY USAGE = {' + '.join(terms)} = {sum(it.counted for it in charges):,}"


def _gap(name: str, alike: Sequence[Charge]) -> str:
    first, each = alike[0], "each " if len(alike) > 1 else ""
    if not first.usable:
        what = "a shared integer" if "type" in first.fields else "an entry that was never allocated"
        return f"{what} is counted as {first.counted:,} but takes no memory of its own"
    if len({(it.counted, it.usable) for it in alike}) == 1:
        return f"{each}{name} is counted as {first.counted:,} but takes {first.usable:,}"
    counts, sizes = sum(it.counted for it in alike), sum(it.usable for it in alike)
    return f"{len(alike):,} of {name} are counted as {counts:,} but take {sizes:,}"


def _allocated_sentence(charges: Sequence[Charge]) -> str:
    by_name = grouped((it.name, it) for it in charges if it.counted != it.usable)
    total = f"The blocks take {counted(sum(charge.usable for charge in charges), 'byte')}"
    if not by_name:
        return f"{total}, just as MEMORY USAGE counts them."
    return f"{total}. In MEMORY USAGE, {'; '.join(_gap(*pair) for pair in by_name.items())}."


def spread_text(spread: Spread) -> str:
    return f"{spread.expected:,} on average ({spread.low:,} to {spread.high:,})"


def _chance_sentences(it: Explained) -> Iterator[str]:
    by_reason = grouped(
        (charge.fields["chance"], charge) for charge in it.charges if "chance" in charge.fields
    )
    for reason, group in by_reason.items():
        names = dict.fromkeys(charge.name if charge.usable else "an entry" for charge in group)
        if len(names) > 1:
            names.pop("an entry", None)
        average = sum(float(charge.fields["average"]) for charge in group)
        yield (
            f"* The memory for {listed(names)} is random, because {reason}. Here it is"
            f" {counted(sum(charge.usable for charge in group), 'byte')}, and on average"
            f" {average:,.1f}."
        )
    if by_reason:
        usage = it.expected.memory_usage
        reported = "is exact" if usage.is_exact else f"is {spread_text(usage)}"
        if usage == it.expected.allocated:
            reported = "is the same"
        allocated = spread_text(it.expected.allocated)
        ending = f"; MEMORY USAGE {reported}" if it.memory_usage else ""
        yield f"A real server allocates {allocated}{ending}."


def explained_sentences(it: Explained) -> list[str]:
    """The sum that MEMORY USAGE gives, and then remarks on it, a paragraph each."""
    if not it.memory_usage:
        allocated = counted(sum(charge.usable for charge in it.charges), "byte")
        return [f"The blocks take {allocated}.", _NO_MEMORY_USAGE, *_chance_sentences(it)]
    notes = []
    if it.memory_usage != sum(charge.counted for charge in it.charges):
        notes.append(f"Redis averages in floating point, and reports {it.memory_usage:,}.")
    if it.default_usage != it.memory_usage:
        is_list = any(charge.name == "quicklist" for charge in it.charges)
        sample = "the first five nodes" if is_list else "five arbitrary members"
        notes.append(
            f"Without SAMPLES 0, the command measures only {sample} and scales up, which gives"
            f" {it.default_usage:,}."
        )
    notes.append(_allocated_sentence(it.charges))
    return [_sum_sentence(it.charges), " ".join(notes), *_chance_sentences(it)]
