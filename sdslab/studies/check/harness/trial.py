"""One script: make its calls, hold each to its contract, and clear the heap."""

from collections.abc import Iterable, Iterator
from typing import Any

from emu import Fault
from sdslab.studies.check.harness.passing import NO_STRING, Caller, Skip
from sdslab.studies.check.harness.steps import Subject
from sdslab.studies.check.model.calls import Call, Script
from sdslab.studies.check.model.promises import Illegal, Model
from sdslab.studies.check.model.results import Outcome

MOST_ALLOCATIONS_FAILED = 12
ILLEGAL = "the library does not accept such arguments"

_PATIENT_UP_TO = 4096
_USUAL_STARTS = (["sdsnewlen"], ["sdsnewlen", "sdsMakeRoomFor"])


class Harness:
    """A library, ready for scripts."""

    def __init__(self, lib: Any) -> None:
        self.lib, self.machine = lib, lib.machine
        self.caller = Caller(lib)
        self.subject = Subject(self.caller)
        self._sound_starts: dict[tuple[Call, ...], Model] = {}

    def takes(self, script: Script) -> bool:
        return all(map(self.caller.takes, script.calls))

    def run(self, script: Script) -> Outcome:
        """The outcome of the last call, or of an earlier one that broke its promise."""
        outcome = self._run(script)
        if 0 < outcome.loops_over <= _PATIENT_UP_TO:
            # It may be slow, or it may never end. For a size like this, finding out is affordable.
            self.subject.allow_loops_over(outcome.loops_over)
            outcome = self._run(script)
            self.subject.allow_loops_over(0)
        return outcome

    def _run(self, script: Script) -> Outcome:
        *start, last = script.calls
        try:
            if broken := self._start(tuple(start)):
                return broken
            outcome = self.subject.step(
                last, len(start), script.failing, with_notes=bool(script.case)
            )
            return self.subject.finish(outcome)
        except Skip as skip:
            return Outcome(skipped=str(skip))
        except Illegal:
            return Outcome(skipped=ILLEGAL)
        finally:
            self.subject.clear()

    def improvise(self, calls: Iterable[Call]) -> Iterator[tuple[Script, Outcome]]:
        """Make calls that are chosen as the subject's model changes. Illegal ones are left out."""
        made: list[Call] = []
        trials = []
        try:
            for call in filter(self.caller.takes, calls):
                try:
                    outcome = self.subject.step(call, len(made))
                except (Illegal, Skip):
                    continue
                made.append(call)
                if call.function != "memset":
                    trials.append((Script(tuple(made)), outcome))
                if outcome.violation or outcome.refused or outcome.skipped:
                    break
            if trials:
                self.subject.finish(trials[-1][1])
        finally:
            self.subject.clear()
        return iter(trials)

    def _start(self, calls: tuple[Call, ...]) -> Outcome | None:
        subject = self.subject
        if model := self._sound_starts.get(calls):
            # It has been judged before, and a library keeps no state but its heap.
            try:
                for call in calls:
                    subject.s = getattr(self.lib, call.function)(
                        *self.caller.values(call, subject.s)
                    )
                    self.caller.release()
                    if not subject.s:
                        raise Skip(NO_STRING)
            except Fault:
                raise Skip(NO_STRING) from None
            subject.model = model
            return None
        for index, call in enumerate(calls):
            outcome = self.subject.step(call, index)
            if outcome.violation:
                return outcome
            if outcome.refused or outcome.skipped:
                raise Skip(outcome.skipped or NO_STRING)
        if subject.model and [call.function for call in calls] in _USUAL_STARTS:
            self._sound_starts[calls] = subject.model
        return None
