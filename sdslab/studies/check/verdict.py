"""Checking one configuration from start to end."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from attrs import Factory, frozen

from emu.c.program import deep_recursion
from sdslab.config import Config
from sdslab.studies.check.findings import Finding, gravest_first, group
from sdslab.studies.check.harness.baseline import Baseline
from sdslab.studies.check.harness.trial import Harness
from sdslab.studies.check.model.contracts import JUDGED_IN_PASSING
from sdslab.studies.check.scripts.coverage import Reach
from sdslab.studies.check.scripts.edges import learn_edges
from sdslab.studies.check.scripts.instrumentation import learn_from_code, reach_of
from sdslab.studies.check.scripts.probes import PROBES
from sdslab.studies.check.sweep import ALLOCATOR_FACING, Effort, Progress, Sweep, plan, sample
from sdslab.studies.check.zmalloc import ZmallocVerdict, check_zmalloc
from sdslab.words import counted, listed

# Most libraries lack these, which is not worth saying.
_OF_LATE_RELEASES = ("sdsnsplitargs", "sdscmplen", "sdsType")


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


@frozen(kw_only=True)
class Verdict:
    """A report, and how much it means.

    `gaps` are sentences on what was left out, and `skipped` counts calls by why they were not
    made. `known` calls fail in the `baseline` too: they are not in the report, but `in_both`.
    `mended` are the baseline's findings on calls that now pass. Only a source has a `reach`, and
    `zmalloc` is the path of its own zmalloc.c if that was run. `brief` is the `Effort`'s.
    """

    report: Report
    gaps: list[str]
    skipped: Mapping[str, int]
    baseline: str | None
    known: int
    reach: Reach | None = None
    mended: list[Finding] = Factory(list)
    in_both: list[Finding] = Factory(list)
    brief: bool = False
    zmalloc: str | None = None


def skipped_sentences(skipped: Mapping[str, int]) -> list[str]:
    return [f"The check skipped {counted(n, 'call')}, because {why}." for why, n in skipped.items()]


def _gaps(harness: Harness, called: set[str]) -> list[str]:
    lib = harness.lib
    swept = dict.fromkeys(probe.function for probe in PROBES)
    lacking = [name for name in [*swept, "SDS_NOINIT"] if not lib.has(name)]
    lacking = [name for name in lacking if name not in _OF_LATE_RELEASES]
    unfamiliar = sorted(
        name for name in lib.functions - called - JUDGED_IN_PASSING if name.startswith("sds")
    )
    gaps = []
    if lacking:
        gaps.append(f"This library does not have {listed(lacking, 'or')}.")
    if unfamiliar:
        gaps.append(f"The check does not know {listed(unfamiliar, 'or')}, and made no direct call.")
    bounds = {it.function: it.largest or it.longest for it in PROBES[::-1] if it.function in called}
    for bound in sorted({bound for bound in bounds.values() if bound and bound < 1 << 32}):
        names = listed(name for name in swept if bounds.get(name) == bound)
        gaps.append(f"Sizes over {bound:,} were left out for {names}.")
    return gaps


def examine(
    config: Config,
    *,
    baseline: Config | None = None,
    effort: Effort | None = None,
    on_progress: Progress | None = None,
) -> Verdict:
    """Check a configuration. With a `baseline`, report only what does not fail there too."""
    harness = Harness(config.build())
    edges, before = learn_edges(harness.lib), None
    harness.subject.growth = edges.growth
    if baseline:
        before = Baseline(Harness(baseline.build()))
        edges = edges.including(theirs := learn_edges(before.harness.lib))
        before.harness.subject.growth = theirs.growth
        before.harness.subject.try_may_assert = harness.subject.try_may_assert
    effort, is_source = effort or Effort(), harness.caller.is_interpreted
    only = ALLOCATOR_FACING if effort.brief else None
    scripts = plan(harness, edges, learn_from_code(harness, edges, only) if is_source else {})
    gaps = _gaps(harness, {call.function for script in scripts for call in script.calls})
    sweep = Sweep(harness, before, effort)
    with deep_recursion(harness.lib.name):
        chosen = sample(scripts) if effort.brief else scripts
        sweep.run_all(chosen, edges, on_progress or (lambda done, total: None))
    findings = group(harness, config, sweep.failures, sweep.tried, sweep.retry)
    mended, in_both = list[Finding](), list[Finding]()
    if baseline and before:
        theirs_again = Sweep(before.harness, None, effort).retry
        mended = group(before.harness, baseline, before.mended, sweep.tried, theirs_again)
        ours_again = Sweep(harness, None, effort).retry
        in_both = group(harness, config, before.shared, sweep.tried, ours_again)
    if sweep.stopped_early:
        gaps.append("The check stopped at the first failure.")
    is_sound = all(it.severity != "error" for it in (*findings, *in_both))
    own = ZmallocVerdict() if sweep.stopped_early else check_zmalloc(config, baseline, is_sound)
    findings, gaps = gravest_first(findings + own.new), gaps + own.gaps
    skipped = skipped_sentences(sweep.skipped)
    return Verdict(
        report=Report(config, findings, sweep.calls + own.calls, sweep.refused, gaps + skipped),
        gaps=gaps,
        skipped=dict(sweep.skipped),
        baseline=baseline.axes()["release"] if baseline else None,
        known=sum(it.calls for it in in_both + own.in_both),
        reach=reach_of(harness) if is_source and not sweep.stopped_early else None,
        mended=gravest_first(mended + own.mended),
        in_both=gravest_first(in_both + own.in_both),
        brief=effort.brief,
        zmalloc=own.file,
    )


def check(
    config: Config | None = None,
    *,
    on_progress: Progress | None = None,
    baseline: Config | None = None,
    seed: int = 0,
    fail_fast: bool = False,
    **axes: Any,
) -> Report:
    """Check one configuration. Keywords are Config's fields: `check(release=my_rules)`."""
    config = (config or Config())._replace(**axes)
    effort = Effort(seed=seed, fail_fast=fail_fast)
    return examine(config, baseline=baseline, effort=effort, on_progress=on_progress).report
