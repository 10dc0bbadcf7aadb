"""Failing calls, grouped by cause into findings."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Literal, NamedTuple

from allocator import ALLOCATORS
from emu import TARGETS
from sds import RELEASES
from sds.headers import HEADER_STYLES
from sdslab.config import Config
from sdslab.sizes import consecutive
from sdslab.studies.check.invariants import Violation
from sdslab.studies.check.probes import Case, Probe
from sdslab.studies.check.reproducer import call_in_c, reproducer, size_in_c
from sdslab.studies.check.trial import Bench, Interpreted, Outcome

Severity = Literal["error", "warning", "note"]
SEVERITIES: tuple[Severity, ...] = ("error", "warning", "note")

Spans = list[tuple[int, int]]
Tried = Mapping[str, set[Case]]

_SPANS_SHOWN = 3
# Corruption is listed before a promise that is merely not kept.
_MILD = ("room missing", "leak", "sdsAllocSize differs")


class Failure(NamedTuple):
    probe: Probe
    case: Case
    violation: Violation
    outcome: Outcome


class Finding(NamedTuple):
    """One cause. Its details are those of its smallest failing call; `failures` has them all.

    `lengths` are the ranges of the strings passed to `function`, and `sizes` those of its size
    argument, as far as they were tried.
    """

    axes: Mapping[str, str]
    severity: Severity
    function: str
    invariant: str
    message: str
    expected: str
    actual: str
    header: str
    location: str | None
    lengths: Spans
    sizes: Spans
    functions: list[str]
    calls: int
    reproducer: str
    failures: Sequence[Failure]

    def __repr__(self) -> str:
        return f"<{self.severity}: {self.message}>"


def _spans(spans: Spans, size_max: int) -> str:
    texts = [
        " to ".join(size_in_c(end, size_max) for end in dict.fromkeys(span))
        for span in spans[:_SPANS_SHOWN]
    ]
    more = len(spans) - _SPANS_SHOWN
    return ", ".join(texts) + (f" and {more} more" if more > 0 else "")


def _wrote_culprit(outcome: Outcome, at: int, size: int, order: Literal["big", "little"]) -> bool:
    anatomy, culprit = outcome.anatomy, outcome.violation and outcome.violation.culprit
    if anatomy is None:
        return False
    offset = at - anatomy.block.start
    if isinstance(culprit, int):
        return offset <= anatomy.header + culprit < offset + size
    if not 0 <= offset <= anatomy.header - size:
        return False
    name = culprit or "alloc"
    if field := anatomy.layout and anatomy.layout.find(name):
        return offset <= field.offset < offset + size
    # In an unfamiliar header, the field is the one that holds the wrong value.
    stored = int.from_bytes(outcome.header[offset : offset + size], order)
    return stored == (anatomy.len if name == "len" else anatomy.alloc)


def _locate(bench: Bench, failure: Failure) -> str | None:
    """The user's line that faulted, or that last wrote the bytes at fault."""
    lib, (probe, case, violation, outcome) = bench.lib, failure
    if not isinstance(lib, Interpreted):
        return None
    writes: list[tuple[int, int, str | None]] = []

    def record(verb: str, address: int, size: int) -> None:
        if verb == "write" and bench.calling:
            writes.append((address, size, lib.location()))

    found = lib.location(outcome.fault) if outcome.fault else None
    if outcome.anatomy and violation.culprit is not None:
        with bench.machine.watch(record):
            again = bench.run(probe, case)
        order = bench.machine.target.byte_order
        hits = [where for at, size, where in writes if _wrote_culprit(again, at, size, order)]
        found = hits[-1] if hits else None
    blamed = "sdsAllocSize" if violation.invariant == "sdsAllocSize differs" else probe.function
    return found or lib.definition(blamed)


def _ranges(own: Sequence[Failure], tried: set[Case]) -> tuple[Spans, Spans]:
    """The failing lengths and sizes. Only a call that was tried and passed interrupts a range."""
    lengths, sizes = {f.case.length or 0 for f in own}, {f.case.size for f in own}
    if own[0].case.length is None:
        return consecutive(sizes, (case.size for case in tried)), []
    length_spans = consecutive(lengths, (c.length or 0 for c in tried if c.size in sizes))
    if "n" not in own[0].probe.arguments and not own[0].probe.takes_data:
        return length_spans, []
    return length_spans, consecutive(sizes, (c.size for c in tried if c.length in lengths))


def _sentence(failure: Failure, size_max: int) -> str:
    subject = call_in_c(failure.probe, failure.case, size_max)
    if failure.case.length is not None:
        subject += f" on a {failure.case.length}-byte string"
    return f"{subject} gives {failure.violation.actual}"


def _finding(
    bench: Bench, config: Config, severity: Severity, failures: list[Failure], tried: Tried
) -> Finding:
    function, size_max = failures[0].probe.function, bench.machine.target.size_max

    def smallness(failure: Failure) -> tuple[bool, int, int]:
        length, size, room = failure.case
        # Among wrapping requests, SIZE_MAX itself is the simplest.
        return bool(room), length or 0, -size if severity == "warning" else size

    own = sorted((f for f in failures if f.probe.function == function), key=smallness)
    probe, case, violation, outcome = smallest = own[0]
    lengths, sizes = _ranges(own, tried[function])
    message = _sentence(smallest, size_max)
    message += ", because the size wraps." if severity == "warning" else "."
    if severity == "error" and sizes:
        first_range = [f for f in own if (f.case.length or 0) <= lengths[0][1] and not f.case.room]
        farthest = max(first_range, key=smallness, default=smallest)
        message += f" {_sentence(farthest, size_max)}." * (farthest.case != case)
    named = {"lengths": lengths, "sizes": sizes}
    ranges = [f"{name} {_spans(spans, size_max)}" for name, spans in named.items() if spans]
    message += f" Seen at {'; '.join(ranges)}." * bool(ranges)
    # A source, or anything made in Python, has no name that a flag could take.
    known = {*TARGETS, *ALLOCATORS, *RELEASES, *HEADER_STYLES}
    flags = {axis: name for axis, name in config.axes().items() if name in known}
    return Finding(
        config.axes(),
        severity,
        function,
        violation.invariant,
        message,
        violation.expected,
        violation.actual,
        outcome.header.hex(" "),
        _locate(bench, smallest),
        lengths,
        sizes,
        list(dict.fromkeys(failure.probe.function for failure in failures)),
        len(failures),
        reproducer(bench.lib, flags, probe, case, violation, outcome),
        failures,
    )


def group(
    bench: Bench, config: Config, failures: Iterable[tuple[Severity, Failure]], tried: Tried
) -> list[Finding]:
    """Functions of one family share their code, so one broken invariant in them is one cause.
    All that follows from a wrapped size is one cause too, and so is each kind of note."""
    causes: dict[tuple[Severity, str, str], list[Failure]] = {}
    for severity, failure in failures:
        family = "" if severity == "note" else failure.probe.family
        invariant = "" if severity == "warning" else failure.violation.invariant
        causes.setdefault((severity, family, invariant), []).append(failure)
    findings = [_finding(bench, config, key[0], each, tried) for key, each in causes.items()]
    return sorted(findings, key=lambda f: (SEVERITIES.index(f.severity), f.invariant in _MILD))
