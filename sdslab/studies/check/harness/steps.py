"""One call: make it on the string so far, and hold it to its contract."""

from typing import Any

from allocator.failure import FailureInjector
from emu import AssertionFailed, Fault, LimitExceeded, OutOfMemory
from emu.c.libc.stdlib import Aborted
from sdslab.source.allocation import WrongSize
from sdslab.source.families import WrongAllocator
from sdslab.studies.check.harness.passing import Caller
from sdslab.studies.check.model import invariants, results
from sdslab.studies.check.model.calls import COUNT, Bytes, Call, S
from sdslab.studies.check.model.contracts import CONTRACTS, MENDING, is_terminated, written
from sdslab.studies.check.model.invariants import (
    OF_THE_ALLOCATOR,
    TRY_ABORTS,
    WRONG_ALLOCATOR,
    WRONG_SIZE,
    Violation,
)
from sdslab.studies.check.model.promises import Model, Promise, Shape, require
from sdslab.studies.check.model.results import Outcome

_SHORT, _STEPS_PER_BYTE = 500, 200
# From here doubling reaches what an int cannot count, so an assertion may be an overflow check.
REFUSALS_ARE_FAIR_FROM = 1 << 29
STOPS = (OutOfMemory, AssertionFailed, Aborted)
_HEADER_ALLOWANCE = 64
_ALLOCATING = (Shape.NEW, Shape.RENEWS, Shape.SPLITS)

TOO_SLOW = "the interpreter's limit on steps was reached"
WRAPS = "the size wraps"
ALLOCATION_FAILS = "an allocation fails"


class Subject:
    """The one string that a script has made so far: its address `s`, and its `model`."""

    def __init__(self, caller: Caller) -> None:
        self.caller, self.lib = caller, caller.lib
        self.machine, self.heap = self.lib.machine, self.lib.heap
        self.growth = 1 << 20  # the most that growing adds to a request
        self.calling: str | None = None  # the function that is running and being judged
        self.s = 0
        self.model: Model | None = None
        self._injector = FailureInjector(self.heap)
        self._is_greedy = self.lib.has("sdsMakeRoomForNonGreedy")
        # Whether a try function may stop at an assertion when its size wraps, as the releases do.
        self.try_may_assert = not caller.is_interpreted
        if caller.is_interpreted:
            self.lib.stand_in.checks_sizes = True
        self._reach = 0
        self.allow_loops_over(0)

    def allow_loops_over(self, size: int) -> None:
        """Allow steps enough for `size` bytes. Up to there, running out is an endless loop."""
        self._reach = max(size, _SHORT)
        if self.caller.is_interpreted:
            self.lib.limit_steps(self._reach * _STEPS_PER_BYTE)

    def clear(self) -> None:
        self.s, self.model = 0, None
        self.caller.release()
        self.heap.free_all()

    def step(self, call: Call, index: int, failing: int = 0, with_notes: bool = False) -> Outcome:
        takes_string = S in call.arguments or call.function == "memset"
        require(self.model or not takes_string)
        before = self.model or Model()
        outcome = Outcome(index, self.model if takes_string else None)
        if call.function == "memset":
            return self._write(call, before, outcome)
        require(call.function in MENDING or is_terminated(before))
        contract = CONTRACTS[call.function]
        promise = contract.promise(before, *(it for it in call.arguments if it not in (S, COUNT)))
        outcome.doubt = promise.doubt
        if promise.asks >= self.machine.target.size_max - self.growth - _HEADER_ALLOWANCE:
            outcome.doubt = WRAPS
        is_large = max(promise.asks, before.alloc) >= REFUSALS_ARE_FAIR_FROM and not promise.stays
        try:
            values = self.caller.values(call, self.s)
            result = self._call(call.function, values, failing, outcome)
            may_refuse = is_large or bool(failing and outcome.alloc_failed)
            self._judge(contract.shape, result, values, promise, may_refuse, outcome)
            outcome.allocated = contract.shape in _ALLOCATING and not promise.stays
            if with_notes and outcome.anatomy and outcome.allocated and not outcome.violation:
                outcome.notes = tuple(invariants.notes(self.lib, self.s, outcome.anatomy))
            if not outcome.violation:
                self.caller.free_strings()
        except Fault as fault:
            is_fair = is_large or promise.aborts or bool(failing and outcome.alloc_failed)
            self._faulted(fault, is_fair, call, outcome)
        finally:
            self.caller.release()
        if outcome.alloc_failed and (failing or is_large):
            outcome.doubt = outcome.doubt or ALLOCATION_FAILS
        _settle_doubt(outcome)
        return outcome

    def _write(self, call: Call, before: Model, outcome: Outcome) -> Outcome:
        offset, byte, count = (it for it in call.arguments if isinstance(it, int))
        self.model = written(before, offset, byte, count)
        self.machine.fill(self.s + offset, count, byte)
        return outcome

    def _call(self, function: str, values: list[Any], failing: int, outcome: Outcome) -> Any:
        injector, self.calling = self._injector, function
        refusals = injector.refusals
        try:
            if failing:
                injector.fail(failing)
            return getattr(self.lib, function)(*values)
        finally:
            self.calling, outcome.alloc_failed = None, injector.refusals > refusals
            if failing:
                injector.end()

    def _judge(
        self,
        shape: Shape,
        result: Any,
        values: list[Any],
        promise: Promise,
        may_refuse: bool,
        outcome: Outcome,
    ) -> None:
        lib, s, before = self.lib, self.s, self.model or Model()
        if promise.aborts:
            outcome.violation = Violation("guard missing", "an assertion", "no assertion")
        elif shape is Shape.SPLITS:
            array, count = self.caller.array_and_count(result)
            outcome.refused = may_refuse and not array
            if not outcome.refused:
                results.judge_split(lib, array, count, promise, outcome)
            if array and not outcome.violation:
                lib.sdsfreesplitres(array, count)
        elif shape in (Shape.NUMBER, Shape.ADDRESS):
            results.judge_number(result - s if shape is Shape.ADDRESS else result, promise, outcome)
        elif shape is Shape.PLACES:
            results.judge_number(result, promise, outcome)
            if promise.contents and not outcome.violation:
                copy = values[0] + before.header
                results.judge_copy(lib, copy, promise.contents[0], before.header, outcome)
        elif shape is Shape.FREES:
            if values[0]:
                self.s, self.model = 0, None
        elif shape is Shape.EDITS or (result is None and shape is Shape.RENEWS):
            self._judge_string(s, promise, outcome)
        elif not result:
            self._judge_null(shape, promise, may_refuse, outcome)
        elif shape is Shape.ALLOCATES:
            results.judge_block(lib, result, promise, outcome)
            lib.sds_free(result)
        elif not promise.contents:
            outcome.violation = results.wrong_result("NULL", "a string", "s == NULL")
        else:
            self._judge_string(result, promise, outcome)
            if s and shape is Shape.NEW and not outcome.violation:
                lib.sdsfree(s)

    def _judge_string(self, s: int, promise: Promise, outcome: Outcome) -> None:
        before, has_moved = self.model or Model(), s != self.s
        after = results.judge_string(self.lib, s, promise, outcome)
        self.s, self.model, outcome.after = s, after, after
        promise.greedy &= self._is_greedy
        if not outcome.violation and not outcome.doubt:
            outcome.violation = invariants.check_thrift(
                self.heap, promise, before, after, has_moved
            )

    def _judge_null(
        self, shape: Shape, promise: Promise, may_refuse: bool, outcome: Outcome
    ) -> None:
        if not promise.contents:
            outcome.seen = {"result": "NULL"}
        elif not may_refuse:
            name = "block" if shape is Shape.ALLOCATES else "s"
            outcome.violation = Violation("needless refusal", "a result", "NULL", proof=name)
        else:
            outcome.refused = True
            # After a NULL the caller may still own the string, or the callee may have freed it.
            block = self.heap.block_at(self.s - 1) if self.s else None
            if not block or not block.live:
                self.s = 0

    def _faulted(self, fault: Fault, is_fair: bool, call: Call, outcome: Outcome) -> None:
        outcome.fault = fault
        has_stopped = isinstance(fault, STOPS)
        if has_stopped and is_fair and self._must_return(call, fault, outcome):
            outcome.violation = Violation(
                TRY_ABORTS, "NULL, so that the caller can go on", str(fault)
            )
        elif has_stopped and is_fair:
            outcome.refused = True
            outcome.alloc_failed |= isinstance(fault, OutOfMemory)
        elif isinstance(fault, LimitExceeded) and _largest(call, outcome.before) > self._reach:
            outcome.skipped, outcome.loops_over = TOO_SLOW, _largest(call, outcome.before)
        else:
            block = fault.block if fault.block and self.heap.block_at(fault.block.start) else None
            outcome.header = self.machine.peek(block.start, min(block.size, 8)) if block else b""
            outcome.violation, outcome.anatomy = violation_of(fault), None

    def _must_return(self, call: Call, fault: Fault, outcome: Outcome) -> bool:
        is_guard = outcome.doubt == WRAPS and not isinstance(fault, OutOfMemory)
        return CONTRACTS[call.function].tries and not (is_guard and self.try_may_assert)

    def finish(self, outcome: Outcome) -> Outcome:
        """Free the string, which must leave nothing. A process that has stopped leaks nothing."""
        if outcome.violation or outcome.fault:
            return outcome
        try:
            if self.s:
                self.lib.sdsfree(self.s)
        except Fault as fault:
            self._faulted(fault, False, Call("sdsfree", ()), outcome)
            outcome.in_sdsfree = True
            _settle_doubt(outcome)
            return outcome
        if self.heap.block_count:
            actual = f"{self.heap.allocated:,} bytes still allocated"
            outcome.violation = Violation("leak", "an empty heap after sdsfree", actual)
        return outcome


def _settle_doubt(outcome: Outcome) -> None:
    """Only a size that wraps can excuse a breach of the allocator's contract, and not even that
    once the size has safely reached the allocator."""
    is_breach = outcome.violation and outcome.violation.invariant in OF_THE_ALLOCATOR
    if is_breach and (outcome.doubt != WRAPS or isinstance(outcome.fault, OutOfMemory)):
        outcome.doubt = ""


def violation_of(fault: Fault) -> Violation:
    if isinstance(fault, WrongAllocator):
        expected = "each block to be freed by the family of functions that allocated it"
        return Violation(WRONG_ALLOCATOR, expected, f"a fault: {fault.message}")
    if isinstance(fault, WrongSize):
        expected = "the block's usable size, which is what used_memory counted"
        return Violation(WRONG_SIZE, expected, f"a wrong count: {fault.message}")
    return Violation("fault", "no fault", str(fault))


def _largest(call: Call, before: Model | None) -> int:
    """The most bytes that a call might loop over."""
    flat = [each for it in call.arguments for each in (it if isinstance(it, tuple) else [it])]
    sizes = [it.content.size if isinstance(it, Bytes) else it for it in flat]
    return max([before.len if before else 0, *(it for it in sizes if isinstance(it, int))])
