"""A C program on a machine: load units into it, give it native functions, and call it."""

import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any, NamedTuple

from emu.c import tree
from emu.c.closures import Closures, Entry
from emu.c.errors import CompileError, Position, SourceFile
from emu.c.native import Native, public_methods
from emu.c.native.stdio import Stdio
from emu.c.native.stdlib import Exit, Stdlib, assert_fail
from emu.c.native.strings import Strings, character_functions
from emu.c.parser import split_functions
from emu.c.preprocessor import Includes, Preprocessor
from emu.c.routines import compile_routine
from emu.c.runtime import Heap, Limits, Runtime
from emu.c.tree import Expression, Routine, Variable
from emu.c.unit import Linkage, Unit
from emu.c.values import NULL, Object, Pointer, Value, VariadicArguments, defined
from emu.ctype import Function, Integer, spell
from emu.ctype import Pointer as PointerType
from emu.faults import Fault, LimitExceeded, UndefinedBehaviour
from emu.machine import Machine

_HOST_FRAMES = 300_000


class Outcome(NamedTuple):
    """How a run ended. After a fault there is no status, and leaks are not counted."""

    status: int | None
    fault: Fault | None
    leaks: list[Object]


@contextmanager
def deep_recursion(file: str) -> Iterator[None]:
    """Each C call and each level of an expression is a few Python frames."""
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
        self.linkage = Linkage()
        nowhere = Position(SourceFile("<errno.h>", "", builtin=True), 1)
        self._errno = Variable("errno", machine.types.int, nowhere, static=True)
        self.linkage.symbols["errno"] = self._errno
        self.natives: dict[str, Native] = {
            **public_methods(Strings(runtime)),
            **public_methods(Stdio(runtime)),
            **public_methods(Stdlib(runtime, self.call_pointer, self._set_errno)),
            **character_functions(),
            "__assert_fail": partial(assert_fail, runtime),
        }

    def _set_errno(self, number: int) -> None:
        self.machine.store(self.machine.types.int, self.runtime.static(self._errno).start, number)

    def new_unit(self, includes: Includes, defines: Sequence[str] = (), **options: Any) -> Unit:
        """A translation unit with nothing in it yet. The options are Unit's."""
        preprocessor = Preprocessor(self.machine.types, includes, defines)
        return Unit(self.machine.types, self.linkage, preprocessor, **options)

    def load_library(self, unit: Unit, file: SourceFile) -> None:
        with deep_recursion(file.name):
            unit.translation_unit(unit.preprocessor.run(file))
            self.initialise_statics()

    def load_main(self, unit_for: Callable[[], Unit], file: SourceFile, prelude: str) -> Routine:
        """Type a program and return its `main`. If it has no #include, or is bare statements with
        no `main`, then `prelude` is declared around it."""
        with deep_recursion(file.name):
            unit = unit_for()
            tokens = unit.preprocessor.run(file)
            has_main = any(name == "main" for name, _ in split_functions(tokens))
            if not has_main or not unit.preprocessor.included:
                unit = unit_for()
                unit.declare_outside(SourceFile("<prelude>", prelude, builtin=True))
                tokens = unit.preprocessor.run(file)
            if has_main:
                unit.translation_unit(tokens)
                main = unit.names["main"]
                assert isinstance(main, Routine)
                return main
            last_line = len(file.text.rstrip("\n").split("\n"))
            main = unit.bare_statements(tokens, Position(file, last_line))
        if len(main.steps or ()) == 1:
            raise CompileError(None, f"{file.name} has no main and no statements to run")
        return main

    def initialise_statics(self) -> None:
        pending, self.linkage.pending = self.linkage.pending, []
        if pending:
            end = tree.Return(pending[-1].at, (), None)
            void = Function(self.machine.types.void, ())
            on_step, self.runtime.on_step = self.runtime.on_step, None
            try:
                self.entry_of(Routine("", void, end.at, steps=[*pending, end]))([], None)
            finally:
                self.runtime.on_step = on_step
        for declaration in pending:
            self.runtime.protect_if_const(declaration.variable)

    def run(self, main: Routine) -> Outcome:
        """Run to the end. A fault is part of the outcome; only a CompileError is raised."""
        try:
            with deep_recursion(main.at.file.name):
                self.initialise_statics()
                result = self.call(main, self._main_arguments(main))
            status = (
                defined(result, "the exit status") if isinstance(main.type.returns, Integer) else 0
            )
        except Exit as stop:
            status = stop.status
        except Fault as fault:
            return Outcome(None, fault, [])
        return Outcome(status & 0xFF, None, list(self.runtime.heap_objects()))

    def _main_arguments(self, main: Routine) -> list[Value]:
        if not main.parameters:
            return []
        kinds = [type(parameter.type) for parameter in main.parameters]
        if kinds != [Integer, PointerType]:
            raise CompileError(main.at, "main takes (void) or (int argc, char **argv)")
        runtime, size = self.runtime, self.machine.target.pointer_size
        name = runtime.literal(main.at.file.name.encode(errors="surrogateescape") + b"\0")
        argv = self.machine.map(2 * size, "argv")
        for index, value in enumerate([(name.start, name), NULL]):
            runtime.store_pointer((argv + index * size, None), value)
        return [1, (argv, None)]

    def call(
        self,
        routine: Routine,
        arguments: list[Value],
        variadic: VariadicArguments | None = None,
    ) -> Value:
        """Call from Python. The outermost call gets a full allowance of steps."""
        if not self.runtime.stack.frames:
            self.runtime.steps_left = self.runtime.limits.steps
        return (routine.entry or self.entry_of(routine))(arguments, variadic)

    def call_pointer(self, function: Pointer, arguments: list[Value]) -> Value:
        """Call back into C with pointer arguments, as qsort does."""
        routine = self.runtime.routine_at(function[0])
        if [type(each) for each in routine.type.parameters or ()] != [PointerType] * len(arguments):
            raise UndefinedBehaviour(
                f"{spell(routine.type, routine.name)} is called as another type"
            )
        return self.call(routine, arguments)

    def entry_of(self, routine: Routine, observed: dict[Expression, Value] | None = None) -> Entry:
        """Compile a routine, the first time that it is called."""
        if routine.error:
            raise routine.error
        if routine.steps is not None:
            closures = Closures(self.runtime, self.entry_of, routine, observed)
            routine.entry = compile_routine(self.runtime, routine, closures)
        elif routine.name in self.linkage.borrowed:
            routine.entry = self.entry_of(self.linkage.borrowed[routine.name])
        elif routine.name in self.natives:
            routine.entry = self._native_entry(routine)
        else:
            frames = self.runtime.stack.frames
            at = frames[-1].at if frames else routine.at
            raise CompileError(at, f"{routine.name} is called, but is not defined anywhere")
        return routine.entry

    def _native_entry(self, routine: Routine) -> Entry:
        native, use = self.natives[routine.name], f"an argument of {routine.name}"
        if routine.type.parameters is None:
            raise CompileError(
                routine.at, f"{routine.name} needs its prototype; include its header"
            )
        own_prototype = not routine.at.file.builtin

        def entry(arguments: list[Value], variadic: VariadicArguments | None) -> Value:
            for argument in arguments:
                defined(argument, use)
            try:
                return native(*arguments, variadic) if variadic else native(*arguments)
            except (TypeError, AttributeError):
                if not own_prototype:
                    raise
                raise CompileError(routine.at, f"this is not {routine.name}'s prototype") from None
            except MemoryError:
                raise LimitExceeded(f"{routine.name} needs more memory than the host has") from None

        return entry
