"""The sweep: every probe that the library can take, at every one of its cases."""

from collections import Counter, defaultdict
from collections.abc import Callable
from typing import Any, NamedTuple

from sds import StringLibrary
from sds.releases import EVERY_FUNCTION
from sdslab.config import Config
from sdslab.studies.check.edges import Edges, learn_edges
from sdslab.studies.check.findings import Failure, Finding, Severity, group
from sdslab.studies.check.probes import PROBES, Case, Probe
from sdslab.studies.check.trial import TOO_SLOW, Bench

_HEADER_ALLOWANCE = 64
_VARIADIC = ("sdscatprintf", "sdscatfmt")


class Report(NamedTuple):
    """`refused` of the `calls` ended in a clean NULL, out-of-memory stop or overflow assertion."""

    config: Config
    findings: list[Finding]
    calls: int
    refused: int
    not_tried: list[str]

    @property
    def errors(self) -> list[Finding]:
        return [finding for finding in self.findings if finding.severity == "error"]

    @property
    def warnings(self) -> list[Finding]:
        return [finding for finding in self.findings if finding.severity == "warning"]

    @property
    def notes(self) -> list[Finding]:
        return [finding for finding in self.findings if finding.severity == "note"]


def _applies(lib: StringLibrary, probe: Probe) -> bool:
    needs = [probe.function]
    needs += ["SDS_NOINIT"] * ("SDS_NOINIT" in probe.arguments)
    needs += ["sdsfreesplitres"] * ("count" in probe.arguments)
    named = len(probe.arguments) - (probe.function in _VARIADIC)
    return all(map(lib.has, needs)) and lib.arity(probe.function) == named


def _plan(lib: StringLibrary, edges: Edges) -> tuple[list[tuple[Probe, Case]], list[str]]:
    probes = [probe for probe in PROBES if _applies(lib, probe)]
    plan = [
        (probe, case)
        for probe in probes
        for case in dict.fromkeys(probe.cases(edges))
        if (probe.largest is None or case.size <= probe.largest)
        and (not case.room or lib.has("sdsMakeRoomFor"))
    ]
    absent = dict.fromkeys(
        p.function for p in PROBES if all(p.function != q.function for q in probes)
    )
    lacking = [name for name in [*absent, "SDS_NOINIT"] if not lib.has(name)]
    unknown = [name for name in absent if lib.has(name)]
    unknown += sorted(name for name in lib.functions - EVERY_FUNCTION if name.startswith("sds"))
    not_tried = [f"{', '.join(lacking)}: not in this library"] * bool(lacking)
    not_tried += [f"{', '.join(unknown)}: unfamiliar, so not called directly"] * bool(unknown)
    for largest in sorted({probe.largest for probe in probes if probe.largest}):
        names = ", ".join(probe.function for probe in probes if probe.largest == largest)
        not_tried.append(f"{names}: sizes over {largest:,}")
    return plan, not_tried


def check(
    config: Config | None = None,
    *,
    on_progress: Callable[[int, int], None] | None = None,
    **axes: Any,
) -> Report:
    """Check one configuration. Keywords are Config's fields: `check(release=my_rules)`."""
    config = (config or Config())._replace(**axes)
    lib = config.build()
    edges, bench = learn_edges(lib), Bench(lib)
    plan, not_tried = _plan(lib, edges)
    wraps_from = lib.machine.target.size_max - edges.growth - _HEADER_ALLOWANCE
    failures: list[tuple[Severity, Failure]] = []
    tried: dict[str, set[Case]] = defaultdict(set)
    skipped, refused = Counter[str](), 0
    too_slow_from: dict[str, int] = {}
    asks_allocator: set[str] = set()
    for done, (probe, case) in enumerate(plan):
        if on_progress:
            on_progress(done, len(plan))
        request = (case.length or 0) + case.size
        if request >= too_slow_from.get(probe.function, request + 1):
            skipped[TOO_SLOW] += 1
            continue
        outcome = bench.run(probe, case)
        if outcome.skipped:
            skipped[outcome.skipped] += 1
            if outcome.skipped == TOO_SLOW:
                too_slow_from[probe.function] = request
            continue
        tried[probe.function].add(case)
        refused += outcome.refused
        if outcome.violation:
            severity: Severity = "warning" if request >= wraps_from else "error"
            failures.append((severity, Failure(probe, case, outcome.violation, outcome)))
        failures += [("note", Failure(probe, case, note, outcome)) for note in outcome.notes]
        it = None if outcome.violation else outcome.anatomy
        # A call with no size may return its string untouched, which says nothing of the function.
        if it and case.size and it.header + it.alloc + 1 > it.block.requested:
            asks_allocator.add(probe.family)
    # A full alloc field is no clamp where alloc is only ever what was asked for.
    failures = [
        (severity, failure)
        for severity, failure in failures
        if "clamp" not in failure.violation.invariant or failure.probe.family in asks_allocator
    ]
    not_tried += [f"{count:,} calls: {reason}" for reason, count in skipped.items()]
    findings = group(bench, config, failures, tried)
    return Report(config, findings, len(plan) - skipped.total(), refused, not_tried)
