"""Calling each function of a tree's zmalloc.c, and holding it to the allocator's contract.

A function's name says what it does and its parameters are read by type, as for the stand-in.
"""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

from allocator import make_allocator
from allocator.failure import FailureInjector
from emu import AssertionFailed, Fault
from emu.blocks import count_bytes
from emu.c.errors import CompileError
from emu.c.program import deep_recursion
from emu.ctype import Integer, Pointer
from sds.anatomy import alloc_of
from sdslab.source import SourceLibrary
from sdslab.source.allocation import FUNCTION_NAME
from sdslab.studies.check.findings.reproducer import size_in_c
from sdslab.studies.check.harness.steps import REFUSALS_ARE_FAIR_FROM, STOPS, violation_of
from sdslab.studies.check.model.content import repeated
from sdslab.studies.check.model.invariants import TRY_ABORTS, Violation, check_content

_SIZES = (1, 0, 7, 8, 9, 24, 25, 100, 257, 4096, 14_337, 70_001, 1 << 20, 1 << 31, (1 << 32) + 1)
_BELOW_SIZE_MAX = (0, 7, 8, 15, 4096)
_RESIZED_FROM = (20, 70_001)
_LENGTHS = (0, 5, 31, 32, 100, 252, 253, 256, 65_530, 65_536)
_FILLING = 1
_UNWRITTEN = 0x5A5A5A5A
_REFUSED = "returns NULL to a caller that cannot take it"
_MISCOUNTED = "used_memory is wrong"
_OVERSTATED = "usable size exceeds block"


class Breach(NamedTuple):
    """`statements` are the C that leads to it. `wraps` says that a size was near SIZE_MAX."""

    function: str
    violation: Violation
    call: str
    statements: tuple[str, ...]
    location: str
    wraps: bool


class _Broken(Exception):
    pass


def _require(holds: object, invariant: str, expected: str, actual: str, proof: str) -> None:
    """`proof` is a statement in C that fails too."""
    if not holds:
        raise _Broken(Violation(invariant, expected, actual, proof=proof))


class Trials:
    """`lib` is linked with its own zmalloc.c. `unrunnable` says why a function was left out."""

    def __init__(self, lib: SourceLibrary) -> None:
        assert lib.own_zmalloc
        self._lib, self._heap, self._machine = lib, lib.heap, lib.machine
        self.functions = lib.own_zmalloc.functions
        self.tried = set[str]()
        self.calls, self.unrunnable = 0, dict[str, str]()
        self._size_t, self._size_max = lib.machine.types.size_t, lib.machine.target.size_max
        self._injector = FailureInjector(lib.heap)
        scratch = make_allocator("exact", lib.machine)
        self._places = {name: scratch.malloc(self._size_t.size) for name in ("usable", "old")}
        # Of the trial that is under way.
        self._statements: list[str] = []
        self._function = self._call = ""
        self._used_before = 0
        self._has_asserted = False

    def run(self, *, with_strings: bool) -> list[Breach]:
        """`with_strings` also makes SDS strings on top, if zmalloc.c is sound by itself."""
        with deep_recursion("zmalloc.c"):
            breaches = [it for trial in self._trials() if (it := self._try(*trial))]
            if with_strings and "zfree" in self.functions and all(it.wraps for it in breaches):
                strings = (self._try("sdsnewlen", partial(self._string, n), n) for n in _LENGTHS)
                breaches += filter(None, strings)
        return breaches

    def _trials(self) -> Iterator[tuple[str, Callable[[], None], int]]:
        top = self._size_max
        sizes = [size for size in _SIZES if size < top]
        sizes += [top // 2, *(top - below for below in _BELOW_SIZE_MAX)]
        can_take = "zmalloc" in self.functions
        for name, routine in self.functions.items():
            parts = FUNCTION_NAME.fullmatch(name)
            # zlibc_free is libc's on purpose, and names such as zmalloc_get_rss fit the pattern.
            if not parts or "libc" in name or not routine.type.parameters:
                continue
            returns_block = isinstance(routine.type.returns, Pointer)
            if parts["verb"] == "free" and can_take:
                yield from ((name, partial(self._free, name, n), n) for n in (*_RESIZED_FROM, 0))
            elif parts["verb"] == "realloc" and returns_block:
                for old in (0, *_RESIZED_FROM) if can_take else (0,):
                    yield from ((name, partial(self._take, name, n, old), n) for n in sizes)
                    yield name, partial(self._take, name, 300, old, refused=True), 300
            elif parts["verb"] != "free" and returns_block:
                yield from ((name, partial(self._take, name, n), n) for n in sizes)
                yield name, partial(self._take, name, 300, refused=True), 300

    def _try(self, name: str, trial: Callable[[], None], size: int) -> Breach | None:
        if name in self.unrunnable:
            return None
        self._statements, self._function, self._call = ["size_t usable = 0, old = 0;"], name, ""
        self.tried.add(name)
        location, self._has_asserted = None, False
        try:
            self._used_before = 0
            self._used_before = self._used() or 0
            trial()
            self.calls += 1
            return None
        except _Broken as broken:
            violation = broken.args[0]
        except Fault as fault:
            violation = violation_of(fault)
            location = next((str(it.at) for it in fault.site if not it.at.file.builtin), None)
        except CompileError as error:
            self.unrunnable[name] = str(error)
            return None
        finally:
            self._injector.end()
            self._heap.free_all()
        self.calls += 1
        routine = self.functions.get(self._function)
        location = location or (str(routine.at) if routine else self._lib.definition(name))
        # An assertion is a guard against the wrap. To mishandle the allocator's NULL is not.
        is_certain = violation.invariant in (TRY_ABORTS, _REFUSED) and not self._has_asserted
        wraps = size > self._size_max // 2 and not is_certain
        statements = tuple(self._statements)
        return Breach(self._function, violation, self._call, statements, location, wraps)

    def _ask(self, name: str, *arguments: int) -> int | None:
        routine = self.functions.get(name)
        return getattr(self._lib, routine.name)(*arguments) if routine else None

    def _used(self) -> int | None:
        """What used_memory has gained in this trial. An earlier one may have left it off."""
        used = self._ask("zmalloc_used_memory")
        return None if used is None else self._size_t.wrap(used - self._used_before)

    def _invoke(self, name: str, size: int, block: int | None, into: str = "") -> int:
        """Call a function with a block, if it takes one, and a size, if it takes that."""
        parameters = list(self.functions[name].type.parameters or ())
        pairs: list[tuple[int, str]] = []
        if block is not None:
            pairs.append((block, "p" if block else "NULL"))
        places = list(self._places.items())
        is_counted = "calloc" in name and parameters[:2] == [self._size_t] * 2
        sizes = [1, size] if is_counted else [size]
        for ctype in parameters[len(pairs) :]:
            if ctype == self._size_t and sizes:
                pairs.append((sizes[0], size_in_c(sizes.pop(0), self._size_max)))
            elif isinstance(ctype, Pointer) and ctype.to == self._size_t and places:
                label, place = places.pop(0)
                pairs.append((place, f"&{label}"))
            elif isinstance(ctype, Integer | Pointer):
                pairs.append((0, "0"))
            else:
                raise CompileError(self.functions[name].at, "its parameters are unfamiliar")
        for place in self._places.values():
            self._machine.store(self._size_t, place, _UNWRITTEN)
        self._function, self._call = name, f"{name}({', '.join(text for _, text in pairs)})"
        self._statements.append(f"{into}{self._call};")
        return self._ask(name, *(value for value, _ in pairs)) or 0

    def _reported(self, label: str) -> int | None:
        """What the last call stored in `usable` or `old`, if it was given that place."""
        if f"&{label}" not in self._call:
            return None
        size = int(self._machine.load(self._size_t, self._places[label]))
        actual, proof = f"no value in `{label}`", f"assert({label});"
        _require(size != _UNWRITTEN, "usable size not reported", "a usable size", actual, proof)
        return size

    def _room(self, block: int) -> int:
        found = self._heap.block_at(block - 1 if self._has_size_word(block) else block)
        return found.end - block if found and found.live else 0

    def _has_size_word(self, block: int) -> bool:
        found = self._heap.block_at(block)
        return not found or found.start != block

    def _start(self, size: int) -> tuple[int, int]:
        """A block from zmalloc with something in it, and its usable size."""
        block = self._invoke("zmalloc", size, None, "char *p = ")
        _require(self._room(block) >= size, "block too small", f"{size:,} bytes", "less", "")
        repeated(_FILLING, size).write(self._machine, block)
        self._statements.append(f"memset(p, {_FILLING}, {size});")
        return block, self._ask("zmalloc_usable_size", block) or self._room(block)

    def _take(
        self, name: str, size: int, old_size: int | None = None, *, refused: bool = False
    ) -> None:
        old, old_usable = self._start(old_size) if old_size else (old_size, 0)
        if refused:
            self._statements.append("void fail_allocation(int); fail_allocation(1);")
            self._injector.fail(1)
        may_refuse = refused or size >= REFUSALS_ARE_FAIR_FROM
        try:
            block = self._invoke(name, size, old, "char *q = ")
        except STOPS as stop:
            self._has_asserted = isinstance(stop, AssertionFailed)
            _require(
                "try" not in name, TRY_ABORTS, "NULL, so that the caller can go on", str(stop), ""
            )
            if may_refuse or not size:
                return
            raise
        self._injector.end()
        if not block:
            is_fair = not size or (may_refuse and "try" in name)
            expected = "a block, or an abort: its callers do not test for NULL"
            _require(is_fair, _REFUSED, expected, "NULL", "assert(q);")
            # After a NULL the old block may be left or freed, and must be counted accordingly.
            self._finish(old if old and self._heap.block_count else 0, "p")
            return
        self._judge_block(block, size)
        if "calloc" in name or old_size:
            content = repeated(_FILLING, min(old_size, size)) if old_size else repeated(0, size)
            if wrong := check_content(self._machine, block, content, "q", terminated=False):
                proof = f"assert(q[{wrong.culprit}] == {_FILLING if old_size else 0});"
                raise _Broken(wrong._replace(proof=proof))
        if old and (told := self._reported("old")) is not None:
            expected, actual = f"the old usable size, {old_usable:,}", f"an old size of {told:,}"
            proof = f"assert(old == {old_usable});"
            _require(told == old_usable, "wrong result", expected, actual, proof)
        self._finish(block, "q")

    def _judge_block(self, block: int, size: int) -> None:
        room, fill = self._room(block), "memset(q, 0, {});".format
        expected, actual = f"{size:,} bytes", f"a block with room for {room:,}"
        _require(
            room >= size, "block too small", expected, actual, fill(size_in_c(size, self._size_max))
        )
        sizes = {"usable": self._reported("usable")}
        sizes["zmalloc_usable_size(q)"] = self._ask("zmalloc_usable_size", block)
        for source, usable in sizes.items():
            if usable is None:
                continue
            actual = f"a usable size of {usable:,}" + f" from {source}" * (source != "usable")
            expected = f"at most the {count_bytes(room)} that the block has"
            _require(usable <= room, _OVERSTATED, expected, actual, fill(source))
            expected, proof = f"at least the {size:,} asked for", f"assert({source} >= {size});"
            _require(usable >= size, "room missing", expected, actual, proof)
        if (used := self._used()) is not None:
            # A build that keeps a size word may round what it counts up to a whole word.
            whole = self._heap.allocated
            most = whole + self._size_t.size * self._has_size_word(block)
            least = size if self._has_size_word(block) else whole
            expected = f"used_memory to count the block's {whole:,} bytes"
            proof = f"assert(zmalloc_used_memory() == {whole});"
            _require(least <= used <= most, _MISCOUNTED, expected, f"a count of {used:,}", proof)

    def _free(self, name: str, size: int) -> None:
        block, usable = self._start(size) if size else (0, 0)
        self._invoke(name, usable, block)
        if block and (told := self._reported("usable")) is not None:
            expected, actual = f"a usable size of {usable:,}", f"a usable size of {told:,}"
            _require(
                told == usable, "wrong result", expected, actual, f"assert(usable == {usable});"
            )
        self._finish(0, "p")

    def _finish(self, block: int, name: str) -> None:
        """Free what is left, after which nothing may be allocated or counted."""
        if block and "zfree" not in self.functions:
            return
        if block:
            self._statements.append(f"zfree({name});")
            self._ask("zfree", block)
        actual = f"{self._heap.allocated:,} bytes still allocated"
        _require(not self._heap.block_count, "leak", "an empty heap", actual, "")
        used = self._machine.types.ssize_t.wrap(self._used() or 0)
        expected, actual = (
            "used_memory to be back at 0",
            f"a used_memory of {used:,} once all is freed",
        )
        _require(not used, _MISCOUNTED, expected, actual, "assert(zmalloc_used_memory() == 0);")

    def _string(self, length: int) -> None:
        """The two files together: each may be sound, and they may still disagree on a size."""
        lib, s = self._lib, 0
        self._statements.clear()
        for name, size in (("sdsnewlen", length), ("sdsMakeRoomFor", 300), ("sdsfree", None)):
            if not lib.has(name) or (name == "sdsMakeRoomFor" and length % 2):
                continue
            arguments = ["s" if s else "NULL", *([] if size is None else [str(size)])]
            self._function, self._call = name, f"{name}({', '.join(arguments)})"
            if size is None:
                self._statements.append(f"{self._call};")
                lib.sdsfree(s)
                break
            self._statements.append(f"{'' if s else 'sds '}s = {self._call};")
            s = getattr(lib, name)(s, size)
            room, alloc = self._room(s), alloc_of(lib, s)
            expected, actual = f"alloc <= {room - 1:,}", f"alloc {alloc:,}"
            _require(alloc < room, "alloc exceeds block", expected, actual, f"s[{alloc}] = 0;")
        self._finish(0, "s")
