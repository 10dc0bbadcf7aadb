"""A C program on a machine: load units into it, give it native functions, and call it."""

import gc
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property, partial
from typing import Any, NamedTuple

from emu.c import tree
from emu.c.errors import CompileError, SourceFile
from emu.c.generate.calls import Signature
from emu.c.generate.coverage import Coverage, Mark
from emu.c.generate.functions import generate
from emu.c.generate.linker import Linker
from emu.c.libc.access import load_pointer
from emu.c.libc.library import SYSTEM_HEADERS, standard_natives
from emu.c.libc.predefined import predefined
from emu.c.libc.stdlib import Exit
from emu.c.runtime.core import Heap, Runtime
from emu.c.runtime.limits import Limits
from emu.c.runtime.sections import place_section
from emu.c.runtime.values import Native, Object, Pointer, Value, VariadicArguments, defined
from emu.c.sema import translation
from emu.c.sema.context import Unit
from emu.c.sema.expressions import RULES
from emu.c.symbols import Routine
from emu.c.syntax.preprocessor import Includes, Preprocessor
from emu.c.tree import Expression, Linkage
from emu.ctype import Function, Integer
from emu.ctype import Pointer as PointerType
from emu.faults import Fault, LimitExceeded
from emu.machine import Machine

_HOST_FRAMES = 300_000
_MAX_CALLBACKS = 200  # unlike a plain call, each uses the host's own stack
_OBJECTS_BETWEEN_COLLECTIONS = 1_000_000


class Outcome(NamedTuple):
    """How a run ended. After a fault there is no status, and leaks are not counted."""

    status: int | None
    fault: Fault | None
    leaks: list[Object]


@contextmanager
def deep_recursion(file: str) -> Iterator[None]:
    """Each C call is a Python call, and each level of an expression is a few."""
    before = sys.getrecursionlimit()
    sys.setrecursionlimit(max(before, _HOST_FRAMES))
    try:
        yield
    except RecursionError:
        raise CompileError(None, f"{file}: the program is nested too deeply") from None
    finally:
        sys.setrecursionlimit(before)


class Program:
    def __init__(self, machine: Machine, heap: Heap, limits: Limits | None = None) -> None:
        self.machine = machine
        self.runtime = runtime = Runtime(machine, heap, limits or Limits())
        self.linkage = Linkage(self._standard_function)
        self.linkage.symbols["errno"] = runtime.errno
        runtime.call_pointer, runtime.replacement = self.call_pointer, self._replacement
        self._standard_natives = standard_natives(runtime)
        self.natives: dict[str, Native] = dict(self._standard_natives)
        self.linker = Linker(runtime, self.linkage, self._native)
        pointer, types = machine.types.void_pointer, machine.types
        self._callback_depth = 0
        self._callbacks = {
            count: self.linker.resolver(Signature((pointer,) * count, types.void))
            for count in (0, 1, 2, 3)
        }

    def _native(self, name: str) -> Native | None:
        native = self.natives.get(name)
        is_added = native is not None and native is not self._standard_natives.get(name)
        return partial(self.runtime.following, native) if native and is_added else native

    def _replacement(self, name: str) -> Callable[..., Value] | None:
        own, standard = self.linkage.symbols.get(name), self._standard_function(name)
        if not isinstance(own, Routine) or own.steps is None or standard is None:
            return None
        signature = Signature(standard.type.parameters or (), standard.type.returns)
        return self.linker.resolver(signature)(own)

    def _unit(
        self, linkage: Linkage, includes: Includes, defines: Sequence[str], **options: Any
    ) -> Unit:
        types = self.machine.types
        preprocessor = Preprocessor(SYSTEM_HEADERS, predefined(types), includes, defines)
        return Unit(types, linkage, preprocessor, RULES, **options)

    @cached_property
    def _standard_unit(self) -> Unit:
        return self._unit(Linkage(self._standard_function), Includes(read=lambda path: ""), ())

    def _standard_function(self, name: str) -> Routine | None:
        """Each is declared when first named, in a unit out of reach of the program's macros."""
        prototypes = SYSTEM_HEADERS.prototypes
        if name not in prototypes:
            name = name.removeprefix("__builtin_")
        if name not in prototypes:
            return None
        unit, (header, prototype) = self._standard_unit, prototypes[name]
        if name not in unit.names:
            text = f"#include <{header or 'stddef.h'}>\n{prototype}"
            file = SourceFile(f"<{name}>", text, builtin=True)
            translation.translation_unit(unit, unit.preprocessor.run(file))
        routine = unit.names[name]
        assert isinstance(routine, Routine)
        return routine

    def new_unit(self, includes: Includes, defines: Sequence[str] = (), **options: Any) -> Unit:
        """A translation unit with nothing in it yet. The options are Unit's."""
        unit = self._unit(self.linkage, includes, defines, **options)
        self._notice_fortification(unit.preprocessor)
        return unit

    def _notice_fortification(self, preprocessor: Preprocessor) -> None:
        level = preprocessor.macros.get("_FORTIFY_SOURCE")
        self.runtime.fortified |= bool(level and [token.text for token in level.body] == ["3"])

    def load_library(self, unit: Unit, file: SourceFile) -> None:
        with deep_recursion(file.name):
            translation.translation_unit(unit, unit.preprocessor.run(file))
            self.initialise_statics(lenient=unit.lenient)

    def load_main(
        self, unit_for: Callable[[], Unit], file: SourceFile, prelude: str, *others: SourceFile
    ) -> Routine:
        """Type a program's files, as `translation.load` describes."""
        with deep_recursion(file.name):
            main, units = translation.load(self.linkage, unit_for, [file, *others], prelude)
        for unit in units:
            self._notice_fortification(unit.preprocessor)
        return main

    def initialise_statics(self, *, lenient: bool = False) -> None:
        linkage, runtime = self.linkage, self.runtime
        for message, site in linkage.warnings:
            runtime.warn(message, site=site)
        for name, members in linkage.sections.items():
            place_section(runtime, name, members, linkage.symbols)
        pending, linkage.pending, linkage.warnings = linkage.pending, [], []
        if pending:
            end = tree.Return(pending[-1].at, (), None)
            routine = Routine("", Function(self.machine.types.void, ()), end.at, lenient=lenient)
            routine.steps = [*pending, end]
            on_step, runtime.on_step = runtime.on_step, None
            try:
                self.call(routine, [])
            finally:
                runtime.on_step = on_step

    def run(self, main: Routine, argv: Sequence[bytes] = ()) -> Outcome:
        """Run to the end. A fault is part of the outcome; only a CompileError is raised."""
        runtime = self.runtime
        try:
            with deep_recursion(main.at.file.name), self._sole_writer():
                self.initialise_statics()
                for variable in self.linkage.globals:
                    if variable.defined:
                        runtime.static(variable)
                status = self._status(lambda: self._call_main(main, argv))
                while runtime.at_exit:
                    handler = runtime.at_exit.pop()
                    status = self._status(lambda: self.call_pointer(handler, []), status)  # noqa: B023
        except Fault as fault:
            return Outcome(None, fault, [])
        return Outcome(status & 0xFF, None, list(runtime.heap_objects()))

    @contextmanager
    def _sole_writer(self) -> Iterator[None]:
        """While the program runs by itself, values may be remembered (see `cells`), and the heap
        changes only when it calls for that."""
        linker, thresholds = self.linker, gc.get_threshold()
        linker.uses_cells = True
        self.runtime.follow_heap(False)
        linker.forget_code()
        # Each of a program's blocks is several Python objects, and none is in a cycle of its own.
        gc.set_threshold(thresholds[0] and max(thresholds[0], _OBJECTS_BETWEEN_COLLECTIONS))
        try:
            yield
        finally:
            gc.set_threshold(*thresholds)
            linker.uses_cells = False
            self.runtime.follow_heap(True)
            linker.forget_code()
            self.runtime.cells.clear()

    def _status(self, run: Callable[[], Value], before: int | None = None) -> int:
        try:
            result = run()
        except Exit as stop:
            return stop.status
        return int(result) if before is None else before

    def _call_main(self, main: Routine, argv: Sequence[bytes]) -> int:
        runtime, first, last = self.runtime, self.linkage.constructors, self.linkage.destructors
        # Destructors run in reverse, after every handler of atexit.
        runtime.at_exit += map(runtime.address_of_routine, sorted(last, key=last.__getitem__))
        for routine in sorted(first, key=first.__getitem__):
            self.call(routine, _main_arguments(runtime, routine, argv))
        result = self.call(main, _main_arguments(self.runtime, main, argv))
        return defined(result, "the exit status") if isinstance(main.type.returns, Integer) else 0

    def _enter(self) -> None:
        """The outermost call gets a full allowance of steps, and notices a new watcher."""
        runtime, linker = self.runtime, self.linker
        if not runtime.stack.frames:
            runtime.steps_left = runtime.limits.steps
            if runtime.on_step and not linker.watched:
                linker.watched = True
                linker.forget_code()

    def call(
        self, routine: Routine, arguments: list[Value], variadic: VariadicArguments | None = None
    ) -> Value:
        """Call from Python."""
        self._enter()
        code = routine.code or self.linker.link(self.linker.definition_of(routine))
        if routine.type.variadic:
            return code(*arguments, variadic or VariadicArguments([]))
        return code(*arguments)

    def call_pointer(self, function: Pointer, arguments: list[Value]) -> Value:
        """Call back into C with pointer arguments, as qsort does."""
        self._enter()
        if self._callback_depth >= _MAX_CALLBACKS:
            raise LimitExceeded(f"calls back from the library are nested {_MAX_CALLBACKS} deep")
        code = self._callbacks[len(arguments)](self.runtime.routine_at(function[0]))
        self._callback_depth += 1
        try:
            return code(*arguments)
        finally:
            self._callback_depth -= 1

    def observe(self, routine: Routine) -> dict[Expression, Value]:
        """Where each value in this routine will be recorded, or for a place its address."""
        observed: dict[Expression, Value] = {}
        routine.code = generate(self.linker, routine, observed)
        return observed

    def record(self, coverage: Coverage | None) -> None:
        """From the next call on, record what is reached. None stops it."""
        self.linker.coverage = coverage
        self.linker.forget_code()

    def coverage_of(self, routine: Routine) -> list[Mark]:
        """All that could be reached in a function, whether or not it has been called."""
        coverage = self.linker.coverage
        if coverage is None or routine.steps is None or routine.error:
            return []
        if routine not in coverage.marks:
            with deep_recursion(routine.at.file.name):
                self.linker.link(routine)
        return list(coverage.marks.get(routine, {}).values())


def _main_arguments(runtime: Runtime, main: Routine, argv: Sequence[bytes]) -> list[Value]:
    kinds = [type(parameter.type) for parameter in main.parameters]
    if kinds != [Integer, PointerType, PointerType][: len(kinds)]:
        raise CompileError(main.at, f"{main.name} takes (void) or (int argc, char **argv)")
    words = [main.at.file.name.encode(errors="surrogateescape"), *argv]
    arguments: list[Value] = [len(words)]
    if kinds[1:]:
        strings = [runtime.new_string(f"string argv[{n}]", word) for n, word in enumerate(words)]
        arguments.append(runtime.new_vector("array argv", strings))
    if kinds[2:]:
        arguments.append(load_pointer(runtime, runtime.library_variable("environ")))
    return arguments[: len(kinds)]
