"""One failing call, how grave it is, and the published advisory of its kind."""

from typing import Literal, NamedTuple

from attrs import frozen

from sdslab.studies.check.harness.steps import WRAPS
from sdslab.studies.check.model.calls import Case, Script
from sdslab.studies.check.model.contracts import CONTRACTS
from sdslab.studies.check.model.invariants import TRY_ABORTS, WASTEFUL, Violation
from sdslab.studies.check.model.results import Outcome

Severity = Literal["error", "warning", "note"]
SEVERITIES: tuple[Severity, ...] = ("error", "warning", "note")

# How a sound result may differ from the baseline's.
CHANGED = "behaviour changed"
OTHER_CONTENT = "content differs from the baseline's"
GROWS = "extra memory grows with the length"
CHANGES = (CHANGED, OTHER_CONTENT, GROWS)


class Failure(NamedTuple):
    probe: Script
    case: Case
    violation: Violation
    outcome: Outcome

    @property
    def family(self) -> str:
        return CONTRACTS[self.probe.function].family

    @property
    def kind(self) -> str:
        """What failures of one cause share. Anything may follow from a doubt such as a wrap."""
        invariant = self.violation.invariant
        return invariant if invariant in (TRY_ABORTS, *CHANGES) else self.outcome.doubt or invariant

    @property
    def extra_bytes(self) -> int:
        """How much larger the block is than the baseline's."""
        ours, theirs = self.outcome.after, self.outcome.in_baseline
        return ours.block - theirs.block if ours and theirs else 0


def failure_of(script: Script, violation: Violation, outcome: Outcome) -> Failure:
    case = script.case or Case(outcome.before.len if outcome.before else None, 0)
    return Failure(script, case, violation, outcome)


def severity_of(violation: Violation, outcome: Outcome) -> Severity:
    return "warning" if outcome.doubt or violation.invariant in WASTEFUL else "error"


@frozen
class Advisory:
    """`fixed_in` is from Redis's release notes."""

    cve: str
    fixed_in: str


_ANY_WRAP = Advisory("CVE-2021-21309", "5.0.11, 6.0.11 and 6.2.0")
_GREEDY_WRAP = Advisory("CVE-2021-41099", "5.0.14, 6.0.16 and 6.2.6")
_STALE_HEADER = Advisory("CVE-2023-41056", "7.0.15 and 7.2.4")


def advisory(failure: Failure, size_max: int) -> Advisory | None:
    """The advisory whose fix would have stopped this call."""
    outcome, before, after = failure.outcome, failure.outcome.before, failure.outcome.after
    if failure.violation.invariant == TRY_ABORTS:
        return None
    if outcome.doubt == WRAPS and failure.family == "create":
        return _ANY_WRAP
    if not before or not after:
        return None
    if outcome.doubt == WRAPS and failure.probe.function.startswith("sdsMakeRoomFor"):
        # The first fix compared the sum and the request with the old length. A request that
        # wrapped to more than that still passed, until the second compared it with the new length.
        sum_wraps = before.len + failure.case.size > size_max
        return _ANY_WRAP if sum_wraps or after.requested <= before.len else _GREEDY_WRAP
    kept_block = (after.header, after.requested) == (before.header, before.requested)
    is_cut = failure.violation.invariant in ("len > alloc", "field truncated")
    if failure.probe.function == "sdsResize" and kept_block and is_cut and not outcome.doubt:
        return _STALE_HEADER
    return None
