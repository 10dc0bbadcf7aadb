"""One call: set it up, make it, test the invariants, and clear the heap."""

from typing import Any, NamedTuple, Protocol, runtime_checkable

from emu import AssertionFailed, Fault, LimitExceeded, OutOfMemory
from sds import SDS_NOINIT, Anatomy, dissect
from sdslab.studies.check import invariants
from sdslab.studies.check.invariants import Violation
from sdslab.studies.check.probes import Case, Fill, Probe

# Letters and digits pass unchanged through every function, and a shifted copy does not match.
PATTERN = b"abcdefghijklmnopqrstuvwxyz0123456789ABCDEFGHIJKLMNOPQRSTUVWXY" * 9
DATA_OFFSET = 7
_STEPS_PER_CALL = 100_000
# From here doubling reaches what an int cannot count, so an assertion may be an overflow check.
_ASSERTIONS_ARE_FAIR_FROM = 1 << 29

NO_DATA = "their data does not fit in the address space"
NO_STRING = "the string to start from cannot be made, or is already broken"
TOO_SLOW = "they pass the interpreter's step limit"


@runtime_checkable
class Interpreted(Protocol):
    """A library that runs from C source, and so can say where things happen."""

    def limit_steps(self, steps: int) -> None: ...
    def location(self, fault: Fault | None = None) -> str | None: ...
    def definition(self, function: str) -> str: ...


class Outcome(NamedTuple):
    """`skipped` is why the call was not made; `refused` is a clean NULL, stop or assertion."""

    violation: Violation | None = None
    notes: tuple[Violation, ...] = ()
    anatomy: Anatomy | None = None
    header: bytes = b""
    fault: Fault | None = None
    refused: bool = False
    skipped: str | None = None


class _Skip(Exception):
    pass


class Bench:
    """A library, with the data that calls on it are given."""

    def __init__(self, lib: Any) -> None:
        self.lib, self.machine, self.heap = lib, lib.machine, lib.heap
        self.capacity = self.machine.unreserved // 8
        data = self.machine.map(self.capacity + DATA_OFFSET + 1)
        self.machine.fill(data, self.capacity + DATA_OFFSET + 1, ord("x"))
        self.machine.write(data, PATTERN)
        self._scratch = self.machine.map(64)
        # Zeros are only ever peeked at, and unmapped memory reads as zero at any length.
        zeros = self.machine.target.size_max + 1
        self._sources = {
            Fill.OLD: data,
            Fill.DATA: data + DATA_OFFSET,
            Fill.ZEROS: zeros,
            Fill.UNWRITTEN: self._scratch,
        }
        self._sound_starts: set[tuple[int, int]] = set()
        self.calling = False
        if isinstance(lib, Interpreted):
            lib.limit_steps(_STEPS_PER_CALL)

    def run(self, probe: Probe, case: Case) -> Outcome:
        end = self._sources[Fill.DATA] + case.size
        displaced = None
        try:
            if probe.takes_data and case.size > self.capacity:
                raise _Skip(NO_DATA)
            s = 0 if case.length is None else self._start(case.length, case.room)
            other = self._start(case.size, 0, Fill.DATA) if _takes_other(probe) else 0
            if "text" in probe.arguments or "texts" in probe.arguments:
                displaced = self.machine.peek(end, 1)
                self.machine.write(end, b"\0")
            try:
                self.calling = True
                result = self._call(probe, case, s, other)
            finally:
                self.calling = False
                if displaced:
                    self.machine.write(end, displaced)
            return self._judge(probe, case, result, s, other)
        except _Skip as skip:
            return Outcome(skipped=str(skip))
        except Fault as fault:
            return self._faulted(case, fault)
        finally:
            self.heap.free_all()

    def _start(self, length: int, room: int, fill: Fill = Fill.OLD) -> int:
        if length > self.capacity or room > self.machine.target.size_max:
            raise _Skip(NO_DATA)
        try:
            s: int = self.lib.sdsnewlen(self._sources[fill], length)
            if s and room:
                s = self.lib.sdsMakeRoomFor(s, room)
            if s and (length, room) not in self._sound_starts:
                broken = invariants.check_header(dissect(self.lib, s), length, length + room)
                if broken or invariants.check_content(
                    self.machine, s, [(fill, length)], self._sources
                ):
                    raise _Skip(NO_STRING)
                self._sound_starts.add((length, room))
        except Fault:
            s = 0
        if not s:
            raise _Skip(NO_STRING)
        return s

    def _call(self, probe: Probe, case: Case, s: int, other: int) -> Any:
        data = self._sources[Fill.DATA]
        values: dict[str, object] = {"s": s, "n": case.size, "data": data, "text": data}
        arguments = [
            values[name] if name in values else _literal(name, data, other)
            for name in probe.arguments
            if name != "count"
        ]
        return getattr(self.lib, probe.function)(*arguments)

    def _judge(self, probe: Probe, case: Case, result: Any, s: int, other: int) -> Outcome:
        lib, length = self.lib, case.length or 0
        array = count = 0
        if "count" in probe.arguments:
            array, count = result
            result = self.machine.load_pointer(array) if count > 0 else 0
        outcome = Outcome(refused=True)
        if result:
            anatomy, pieces = dissect(lib, result), probe.content(length, case.size)
            promised, room = invariants.promised_length(pieces), probe.room(length, case.size)
            header = self.machine.peek(anatomy.block.start, min(anatomy.header, 64))
            violation = invariants.check_header(anatomy, promised, room)
            violation = violation or invariants.check_content(
                self.machine, result, pieces, self._sources
            )
            if violation:
                return Outcome(violation, anatomy=anatomy, header=header)
            outcome = Outcome(None, tuple(invariants.notes(lib, result, anatomy)), anatomy, header)
        if array:
            lib.sdsfreesplitres(array, count)
        elif result:
            lib.sdsfree(result)
        # After a NULL the caller may still own the string, or the callee may have freed it.
        still_owned = probe.function == "sdsdup" or (not result and self._is_live(s))
        for string in (s if still_owned else 0, other):
            if string:
                lib.sdsfree(string)
        if self.heap.allocated:
            actual = f"{self.heap.allocated:,} bytes still allocated"
            return outcome._replace(
                violation=Violation("leak", "an empty heap after sdsfree", actual)
            )
        return outcome

    def _is_live(self, s: int) -> bool:
        block = self.heap.block_at(s - 1) if s else None
        return bool(block and block.live)

    def _faulted(self, case: Case, fault: Fault) -> Outcome:
        is_large = (case.length or 0) + case.room + case.size >= _ASSERTIONS_ARE_FAIR_FROM
        if isinstance(fault, OutOfMemory) or (isinstance(fault, AssertionFailed) and is_large):
            return Outcome(refused=True)
        if isinstance(fault, LimitExceeded) and max(case.length or 0, case.size) > len(PATTERN):
            return Outcome(skipped=TOO_SLOW)
        block = fault.block if fault.block and self.heap.block_at(fault.block.start) else None
        header = self.machine.peek(block.start, min(block.size, 8)) if block else b""
        return Outcome(Violation("fault", "no fault", str(fault)), header=header, fault=fault)


def _takes_other(probe: Probe) -> bool:
    return "other" in probe.arguments or "others" in probe.arguments


def _literal(name: str, data: int, other: int) -> object:
    named = {"NULL": 0, "SDS_NOINIT": SDS_NOINIT, "other": other}
    arrays = {"texts": [data, data], "others": [other, other]}
    if name in named or name in arrays:
        return named.get(name, arrays.get(name))
    return name.strip('"').encode() if name.startswith('"') else int(name)
