"""One script: make its calls, hold each to its contract, and clear the heap."""

from collections.abc import Iterable, Iterator
from typing import Any

from allocator.famine import Famine
from emu import AssertionFailed, Fault, LimitExceeded, OutOfMemory
from emu.c.native.stdlib import Aborted
from sdslab.studies.check import invariants, results
from sdslab.studies.check.calls import COUNT, Bytes, Call, S, Script
from sdslab.studies.check.contracts import CONTRACTS, MENDING, is_terminated, written
from sdslab.studies.check.invariants import Violation
from sdslab.studies.check.passing import NO_STRING, Caller, Skip
from sdslab.studies.check.promises import Illegal, Model, Promise, Shape, require
from sdslab.studies.check.results import Outcome

STEPS_PER_CALL = 100_000
MOST_ALLOCATIONS_FAILED = 12
# A loop over this many bytes stays far inside the step limit, so passing it is an endless loop.
_SHORT = 600
# From here doubling reaches what an int cannot count, so an assertion may be an overflow check.
_REFUSALS_ARE_FAIR_FROM = 1 << 29
_HEADER_ALLOWANCE = 64
_USUAL_STARTS = (["sdsnewlen"], ["sdsnewlen", "sdsMakeRoomFor"])
_ALLOCATING = (Shape.NEW, Shape.RENEWS, Shape.SPLITS)

TOO_SLOW = "they pass the interpreter's step limit"
ILLEGAL = "the library does not take them"
WRAPS = "the size wraps"
STARVED = "an allocation fails"


class Bench:
    """A library, and the one string that a script has made on it so far."""

    def __init__(self, lib: Any) -> None:
        self.lib, self.machine, self.heap = lib, lib.machine, lib.heap
        self.caller = Caller(lib)
        self.growth = 1 << 20  # the most that growing adds to a request
        self.calling: str | None = None  # the function that is running and being judged
        self.model: Model | None = None
        self._s = 0
        self._famine = Famine(self.heap)
        self._is_greedy = lib.has("sdsMakeRoomForNonGreedy")
        self._sound_starts: dict[tuple[Call, ...], Model] = {}
        if self.caller.is_interpreted:
            lib.limit_steps(STEPS_PER_CALL)

    def takes(self, script: Script) -> bool:
        return all(map(self.caller.takes, script.calls))

    def run(self, script: Script) -> Outcome:
        """The outcome of the last call, or of an earlier one that broke its promise."""
        *start, last = script.calls
        try:
            if broken := self._start(tuple(start)):
                return broken
            outcome = self._step(last, len(start), script.failing, with_notes=bool(script.case))
            return self._finish(outcome)
        except Skip as skip:
            return Outcome(skipped=str(skip))
        except Illegal:
            return Outcome(skipped=ILLEGAL)
        finally:
            self._clear()

    def improvise(self, calls: Iterable[Call]) -> Iterator[tuple[Script, Outcome]]:
        """Make calls that are chosen as `model` changes. Those that are not legal are left out."""
        made: list[Call] = []
        trials = []
        try:
            for call in filter(self.caller.takes, calls):
                try:
                    outcome = self._step(call, len(made))
                except (Illegal, Skip):
                    continue
                made.append(call)
                if call.function != "memset":
                    trials.append((Script(tuple(made)), outcome))
                if outcome.violation or outcome.refused or outcome.skipped:
                    break
            if trials:
                self._finish(trials[-1][1])
        finally:
            self._clear()
        return iter(trials)

    def _clear(self) -> None:
        self._s, self.model = 0, None
        self.caller.release()
        self.heap.free_all()

    def _start(self, calls: tuple[Call, ...]) -> Outcome | None:
        if model := self._sound_starts.get(calls):
            # It has been judged before, and a library keeps no state but its heap.
            try:
                for call in calls:
                    self._s = getattr(self.lib, call.function)(*self.caller.values(call, self._s))
                    self.caller.release()
                    if not self._s:
                        raise Skip(NO_STRING)
            except Fault:
                raise Skip(NO_STRING) from None
            self.model = model
            return None
        for index, call in enumerate(calls):
            outcome = self._step(call, index)
            if outcome.violation:
                return outcome
            if outcome.refused or outcome.skipped:
                raise Skip(outcome.skipped or NO_STRING)
        if self.model and [call.function for call in calls] in _USUAL_STARTS:
            self._sound_starts[calls] = self.model
        return None

    def _step(self, call: Call, index: int, failing: int = 0, with_notes: bool = False) -> Outcome:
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
        is_large = max(promise.asks, before.alloc) >= _REFUSALS_ARE_FAIR_FROM and not promise.stays
        try:
            values = self.caller.values(call, self._s)
            result = self._call(call.function, values, failing, outcome)
            may_refuse = is_large or bool(failing and outcome.starved)
            self._judge(contract.shape, result, values, promise, may_refuse, outcome)
            outcome.allocated = contract.shape in _ALLOCATING and not promise.stays
            if with_notes and outcome.anatomy and outcome.allocated and not outcome.violation:
                outcome.notes = tuple(invariants.notes(self.lib, self._s, outcome.anatomy))
            if not outcome.violation:
                self.caller.free_strings()
        except Fault as fault:
            is_fair = is_large or promise.aborts or bool(failing and outcome.starved)
            self._faulted(fault, is_fair, call, outcome)
        finally:
            self.caller.release()
        if outcome.starved and (failing or is_large):
            outcome.doubt = outcome.doubt or STARVED
        return outcome

    def _write(self, call: Call, before: Model, outcome: Outcome) -> Outcome:
        offset, byte, count = (it for it in call.arguments if isinstance(it, int))
        self.model = written(before, offset, byte, count)
        self.machine.fill(self._s + offset, count, byte)
        return outcome

    def _call(self, function: str, values: list[Any], failing: int, outcome: Outcome) -> Any:
        famine, self.calling = self._famine, function
        refusals = famine.refusals
        try:
            if failing:
                famine.fail(failing)
            return getattr(self.lib, function)(*values)
        finally:
            self.calling, outcome.starved = None, famine.refusals > refusals
            if failing:
                famine.end()

    def _judge(
        self,
        shape: Shape,
        result: Any,
        values: list[Any],
        promise: Promise,
        may_refuse: bool,
        outcome: Outcome,
    ) -> None:
        lib, s, before = self.lib, self._s, self.model or Model()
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
                self._s, self.model = 0, None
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
        before, has_moved = self.model or Model(), s != self._s
        after = results.judge_string(self.lib, s, promise, outcome)
        self._s, self.model, outcome.after = s, after, after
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
            block = self.heap.block_at(self._s - 1) if self._s else None
            if not block or not block.live:
                self._s = 0

    def _faulted(self, fault: Fault, is_fair: bool, call: Call, outcome: Outcome) -> None:
        outcome.fault = fault
        if is_fair and isinstance(fault, OutOfMemory | AssertionFailed | Aborted):
            outcome.refused = True
            outcome.starved |= isinstance(fault, OutOfMemory)
        elif isinstance(fault, LimitExceeded) and _largest(call, outcome.before) > _SHORT:
            outcome.skipped = TOO_SLOW
        else:
            block = fault.block if fault.block and self.heap.block_at(fault.block.start) else None
            outcome.header = self.machine.peek(block.start, min(block.size, 8)) if block else b""
            outcome.violation, outcome.anatomy = Violation("fault", "no fault", str(fault)), None

    def _finish(self, outcome: Outcome) -> Outcome:
        """Free the string, which must leave nothing. A process that has stopped leaks nothing."""
        if outcome.violation or outcome.fault:
            return outcome
        try:
            if self._s:
                self.lib.sdsfree(self._s)
        except Fault as fault:
            self._faulted(fault, False, Call("sdsfree", ()), outcome)
            return outcome
        if self.heap.block_count:
            actual = f"{self.heap.allocated:,} bytes still allocated"
            outcome.violation = Violation("leak", "an empty heap after sdsfree", actual)
        return outcome


def _largest(call: Call, before: Model | None) -> int:
    """The most bytes that a call might loop over."""
    flat = [each for it in call.arguments for each in (it if isinstance(it, tuple) else [it])]
    sizes = [it.content.size if isinstance(it, Bytes) else it for it in flat]
    return max([before.len if before else 0, *(it for it in sizes if isinstance(it, int))])
