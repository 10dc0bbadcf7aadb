"""Holding what a call returned to its promise, for each shape of function."""

from math import inf
from typing import Any

from attrs import Factory, define

from emu import Fault
from sds import Anatomy, dissect
from sdslab.studies.check.model.content import Content, literal
from sdslab.studies.check.model.invariants import Violation, check_content, check_string
from sdslab.studies.check.model.promises import Model, Promise
from sdslab.words import counted


@define
class Outcome:
    """How a script went. It ended at call number `step`, on the string `before`.

    `refused` is a clean NULL, out-of-memory stop or assertion, and `alloc_failed` says the heap
    itself gave NULL. `allocated` is whether it had reason to allocate. `skipped` is why the
    call was not made. `doubt` makes a violation a warning.
    `seen` is what a caller could observe of a sound result, to compare with a baseline's.
    """

    step: int = 0
    before: Model | None = None
    after: Model | None = None
    violation: Violation | None = None
    doubt: str = ""
    notes: tuple[Violation, ...] = ()
    anatomy: Anatomy | None = None
    header: bytes = b""
    fault: Fault | None = None
    refused: bool = False
    alloc_failed: bool = False
    allocated: bool = False
    skipped: str | None = None
    loops_over: int = 0  # the most bytes that a call which ran out of steps had to deal with
    seen: dict[str, object] = Factory(dict)
    tokens: list[bytes] | None = None  # of a split
    in_sdsfree: bool = False  # the call was sound, and it was freeing the string that failed
    in_baseline: Model | None = None  # the baseline's result, where that differs


def wrong_result(expected: str, actual: str, proof: str) -> Violation:
    return Violation("wrong result", expected, actual, proof=proof)


def judge_string(lib: Any, s: int, promise: Promise, outcome: Outcome, name: str = "s") -> Model:
    """Record the string at `s` in the outcome, with its violation if it has one."""
    outcome.anatomy = anatomy = dissect(lib, s)
    block = anatomy.block
    outcome.header = lib.machine.peek(block.start, min(anatomy.header, 64))
    violation, content = check_string(lib, s, anatomy, promise.contents, promise.room, name)
    flags = outcome.header[-1] if outcome.header else 0
    if not violation and promise.alloc not in (None, anatomy.alloc):
        expected, actual = f"alloc {promise.alloc:,}", f"alloc {anatomy.alloc:,}"
        violation = Violation("wrong result", expected, actual, "alloc")
    if not violation and promise.flags not in (None, flags):
        proof = f"(unsigned char)s[-1] == {promise.flags:#04x}"
        violation = wrong_result(
            f"the flags {promise.flags:#04x}", f"the flags {flags:#04x}", proof
        )
    outcome.violation = violation
    outcome.seen = {
        "len": anatomy.len,
        "header": anatomy.header,
        "alloc": anatomy.alloc,
        "block": block.size,
    }
    return Model(
        content,
        header=anatomy.header,
        flags=flags,
        alloc=anatomy.alloc,
        block=block.size,
        requested=block.requested,
    )


def judge_number(result: int, promise: Promise, outcome: Outcome) -> None:
    if promise.returns is None:
        return
    low, high = promise.returns
    is_sign = inf in (-low, high)
    outcome.seen = {"result": (result > 0) - (result < 0) if is_sign else result}
    if low <= result <= high:
        return
    if is_sign:
        expected, proof = ("a positive result", "result > 0")
        if low < 0:
            expected, proof = ("a negative result", "result < 0")
    elif low == high:
        expected, proof = f"the result {low:,}", f"result == {low}"
    else:
        expected = f"a result from {low:,} to {high:,}"
        proof = f"result >= {low} && result <= {high}"
    outcome.violation = wrong_result(expected, f"the result {result:,}", proof)


def _split_in_words(count: int | None) -> str:
    return "NULL" if count is None else counted(count, "token")


def judge_split(lib: Any, array: int, count: int, promise: Promise, outcome: Outcome) -> None:
    found = count if array else None
    sizes = [None if tokens is None else len(tokens) for tokens in promise.splits]
    if found not in sizes:
        proof = "tokens == NULL" if sizes[0] is None else f"tokens && count == {sizes[0]}"
        outcome.violation = wrong_result(_split_in_words(sizes[0]), _split_in_words(found), proof)
        return
    if not array and count and promise.counts:
        outcome.violation = wrong_result("a count of 0", "NULL, and no count of 0", "count == 0")
        return
    blocks, width = [], lib.machine.target.pointer_size
    for index, token in enumerate(promise.splits[sizes.index(found)] or ()):
        lib.machine.require_initialised(slot := array + index * width, width)
        expected = Promise(contents=(literal(token),))
        model = judge_string(
            lib, lib.machine.load_pointer(slot), expected, outcome, f"tokens[{index}]"
        )
        if outcome.violation:
            return
        blocks.append(model.block)
    outcome.anatomy, outcome.tokens = None, promise.splits[sizes.index(found)]
    outcome.seen = {
        "result": _split_in_words(found),
        "bytes": sum(blocks) + lib.heap.usable_size(array),
    }


def judge_copy(lib: Any, copy: int, content: Content, offset: int, outcome: Outcome) -> None:
    """A string that was built `offset` bytes into the caller's buffer, and fills it."""
    name = f"(buffer + {offset})"
    if (length := lib.sdslen(copy)) != content.size:
        proof = f"sdslen{name} == {content.size}"
        outcome.violation = wrong_result(proof, f"a copy whose len is {length:,}", proof)
    else:
        outcome.violation = check_content(lib.machine, copy, content, name)


def judge_block(lib: Any, block: int, promise: Promise, outcome: Outcome) -> None:
    size = lib.heap.usable_size(block)
    outcome.seen = {"block": size}
    if size < promise.asks:
        proof = f"malloc_usable_size(block) >= {promise.asks}"
        outcome.violation = wrong_result(f"{promise.asks:,} bytes", f"a block of {size:,}", proof)
    else:
        content = promise.contents[0]
        outcome.violation = check_content(lib.machine, block, content, "block", terminated=False)
