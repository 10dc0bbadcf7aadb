"""Checking the zmalloc.c beside a source, and comparing it with the baseline's."""

from collections.abc import Iterable

from attrs import Factory, define

from emu.c.errors import CompileError
from sdslab.config import Config
from sdslab.errors import InputError
from sdslab.labels import grouped
from sdslab.source import Source
from sdslab.source.own_zmalloc import REQUEST
from sdslab.studies.check.findings import Cause, Evidence, Finding, flags_of
from sdslab.studies.check.findings.reproducer import Reproducer, directive_of
from sdslab.studies.check.harness.steps import WRAPS
from sdslab.studies.check.zmalloc.trials import Breach, Trials


@define
class ZmallocVerdict:
    """`file` is the zmalloc.c, if it ran. The rest is as in `Verdict`."""

    file: str | None = None
    calls: int = 0
    gaps: list[str] = Factory(list)
    new: list[Finding] = Factory(list)
    mended: list[Finding] = Factory(list)
    in_both: list[Finding] = Factory(list)


def _load(config: Config | None) -> Trials | str | None:
    """None if there is no zmalloc.c, and the reason if it cannot be loaded."""
    source = config.source if config else None
    if config is None or not isinstance(source, Source) or source.zmalloc_c is None:
        return None
    try:
        return Trials(source.on_own_zmalloc().load(config.heap(), config.headers))
    except (CompileError, InputError, OSError) as error:
        return f"{source.zmalloc_c} cannot be loaded ({error}), so only the stand-in for it ran."


def _cause(breach: Breach) -> Cause:
    if breach.wraps:
        return "warning", "zmalloc.c", WRAPS
    return "error", "zmalloc.c", breach.violation.invariant


def _finding(config: Config, breaches: list[Breach]) -> Finding:
    function, violation, call, statements, location, wraps = first = breaches[0]
    evidence = Evidence()
    evidence.cause, evidence.advisories, evidence.doubt = _cause(first), [], WRAPS * wraps
    evidence.program = Reproducer(
        directive=f"{directive_of(flags_of(config))}\n{REQUEST}",
        call=call,
        statements=(*statements, *filter(None, [violation.proof])),
        report=(),
        cleanup=(),
    )
    because = f", because {WRAPS}" if wraps else ""
    return Finding(
        axes=config.axes(),
        severity=evidence.cause[0],
        function=function,
        invariant=violation.invariant,
        message=f"With the tree's own zmalloc.c, {call} gives {violation.actual}{because}.",
        expected=violation.expected,
        actual=violation.actual,
        header="",
        location=location,
        lengths=[],
        sizes=[],
        functions=list(dict.fromkeys(it.function for it in breaches)),
        calls=len(breaches),
        reproducer=str(evidence.program),
        failures=evidence,
    )


def _group(config: Config, breaches: Iterable[Breach]) -> list[Finding]:
    causes = grouped((_cause(breach), breach) for breach in breaches)
    return [_finding(config, each) for each in causes.values()]


def check_zmalloc(config: Config, baseline: Config | None, with_strings: bool) -> ZmallocVerdict:
    """`with_strings` says that sds.c is sound on the stand-in, so what fails on top of the real
    file is not a flaw that has been reported already."""
    ours = _load(config)
    if not isinstance(ours, Trials):
        return ZmallocVerdict(gaps=[ours] if ours else [])
    assert isinstance(config.source, Source)
    breaches = ours.run(with_strings=with_strings)
    verdict = ZmallocVerdict(str(config.source.zmalloc_c), ours.calls)
    verdict.gaps = [f"{name} cannot be run ({why})." for name, why in ours.unrunnable.items()]
    theirs = _load(baseline)
    if baseline is None or not isinstance(theirs, Trials):
        verdict.new = _group(config, breaches)
        if isinstance(theirs, str):
            # A warning fails the check only if it is new, and nothing shows that these are.
            verdict.gaps.append(theirs)
            verdict.new = [
                it._replace(severity="note") if it.severity == "warning" else it
                for it in verdict.new
            ]
        return verdict
    before = theirs.run(with_strings=with_strings)
    old_calls = {(it.statements, it.wraps) for it in before}
    old_causes = {(it.function, _cause(it)) for it in before}

    def is_old(it: Breach) -> bool:
        if it.function in theirs.tried or it.function.startswith("sds"):
            is_same_wrap = it.wraps and (it.function, _cause(it)) in old_causes
            return is_same_wrap or (it.statements, it.wraps) in old_calls
        return any(cause == _cause(it) for _, cause in old_causes)

    still = {it.statements for it in breaches}
    kept = ours.tried - ours.unrunnable.keys()
    gone = [
        it
        for it in before
        if it.statements not in still and (it.function in kept or it.function.startswith("sds"))
    ]
    verdict.new = _group(config, (it for it in breaches if not is_old(it)))
    verdict.in_both = _group(config, filter(is_old, breaches))
    verdict.mended = _group(baseline, gone)
    return verdict
