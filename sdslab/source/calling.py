"""Calling a source's functions with Python's values: ints, bytes, lists and callables."""

import sys
from collections.abc import Callable, Sequence
from functools import partial
from operator import call as apply
from typing import Any

from allocator import make_allocator
from emu.c.errors import CompileError, Position, SourceFile
from emu.c.libc.stdlib import Aborted, Exit
from emu.c.program import Program, deep_recursion
from emu.c.runtime.values import NULL, Value, VariadicArguments, defined
from emu.c.symbols import Routine, Variable
from emu.ctype import Array, CType, Function, Integer, Pointer, spell
from sds import SDS_NOINIT, MissingFunction

SPLITTING = ("sdssplitlen", "sdssplitargs", "sdsnsplitargs")


class Calling:
    """`noinit` is the source's SDS_NOINIT. `explain` adds its cure to an error in the C."""

    def __init__(
        self,
        name: str,
        program: Program,
        noinit: Variable | None,
        explain: Callable[[CompileError], CompileError],
    ) -> None:
        self.name, self.program, self.machine = name, program, program.machine
        self._runtime, self._noinit, self._explain = program.runtime, noinit, explain
        # Python's bytes and lists are passed from a heap of their own, to leave the real one alone.
        self._scratch = make_allocator("exact", self.machine)
        self._last_pointer = NULL
        # A caller who has allowed deep recursion already spares each call the trouble.
        with deep_recursion(name):
            self._deep = sys.getrecursionlimit()

    def method(self, name: str, routine: Routine) -> Callable[..., Any]:
        """A function to call. Nearly all calls pass only numbers and addresses, and take less."""
        function = routine.type
        kinds = [self._plain_conversion(ctype) for ctype in function.parameters or ()]
        conversions = [convert for convert in kinds if convert]
        if function.variadic or len(conversions) < len(kinds):
            return partial(self._call, name, routine)
        types, use = [int] * len(kinds), f"the result of {name}"
        returns_pointer = isinstance(function.returns, Pointer)

        def call(*arguments: Any) -> Any:
            if list(map(type, arguments)) != types or sys.getrecursionlimit() < self._deep:
                return self._call(name, routine, *arguments)
            try:
                result = self.program.call(routine, list(map(apply, conversions, arguments)))
            except (Exit, CompileError) as error:
                raise self._as_reported(name, error) from None
            return defined(result, use)[0] if returns_pointer else defined(result, use)

        return call

    def _plain_conversion(self, ctype: CType) -> Callable[[int], Value] | None:
        if isinstance(ctype, Integer):
            return ctype.wrap
        return self._pointer if isinstance(ctype, Pointer) and ctype.alias != "va_list" else None

    def _as_reported(self, name: str, error: Exit | CompileError) -> Exception:
        if isinstance(error, Exit):
            return Aborted(f"{name} called exit({error.status})")
        return self._explain(error)

    def _call(self, name: str, routine: Routine, *arguments: Any) -> Any:
        borrowed = list[int]()
        function = routine.type
        parameters = function.parameters or ()
        try:
            # Like Library's, a split returns its count unless it is given a place for it.
            if returns_count := name in SPLITTING and len(arguments) < len(parameters):
                arguments = (*arguments, count := self._borrow(bytes(4), borrowed))
            if len(arguments) < len(parameters) or (
                len(arguments) > len(parameters) and not function.variadic
            ):
                raise TypeError(f"in {self.name} it is {spell(function, name)}")
            values = [
                self._to_c(*pair, borrowed) for pair in zip(parameters, arguments, strict=False)
            ]
            rest = (
                self._variadic(arguments[len(parameters) :], borrowed)
                if function.variadic
                else None
            )
            with deep_recursion(self.name):
                result = defined(self.program.call(routine, values, rest), f"the result of {name}")
            result = result[0] if isinstance(function.returns, Pointer) else result
            if returns_count:
                return result, self.machine.load(self.machine.types.int, count)
            return result
        except (Exit, CompileError) as error:
            raise self._as_reported(name, error) from None
        finally:
            for block in borrowed:
                self._scratch.free(block)

    def _borrow(self, data: bytes, borrowed: list[int]) -> int:
        borrowed.append(block := self._scratch.malloc(len(data)))
        self.machine.write(block, data)
        return block

    def _address(self, value: Any, borrowed: list[int]) -> int:
        if value is None or isinstance(value, int):
            return (value or 0) & self.machine.target.size_max
        if isinstance(value, bytes | bytearray):
            return self._borrow(bytes(value) + b"\0", borrowed)
        if isinstance(value, list | tuple):
            size, order = self.machine.target.pointer_size, self.machine.target.byte_order
            slots = [self._address(item, borrowed).to_bytes(size, order) for item in value]
            return self._borrow(b"".join(slots), borrowed)
        if value is not SDS_NOINIT:
            raise TypeError(
                f"a pointer takes bytes, a list or an address, not {type(value).__name__}"
            )
        variable = self._noinit
        if variable is None:
            raise MissingFunction(f"{self.name} does not define SDS_NOINIT")
        start = self._runtime.static(variable).start
        return start if isinstance(variable.type, Array) else self.machine.load_pointer(start)

    def _variadic(self, values: Sequence[Any], borrowed: list[int]) -> VariadicArguments:
        numbers = [v if isinstance(v, int) else self._address(v, borrowed) for v in values]
        return VariadicArguments([(None, number) for number in numbers])

    def _to_c(self, ctype: CType, value: Any, borrowed: list[int]) -> Value:
        if isinstance(ctype, Integer):
            return ctype.wrap(value)
        if not isinstance(ctype, Pointer):
            raise TypeError(f"{spell(ctype)} cannot be passed from Python")
        if ctype.alias == "va_list":
            return 1, self._variadic(value, borrowed)
        if isinstance(ctype.to, Function) and callable(value):
            return self._callback(ctype.to, value)
        return self._pointer(self._address(value, borrowed))

    def _pointer(self, address: int) -> Value:
        """Calls come in runs on one string, so the last block that was looked up is kept."""
        last_address, block = self._last_pointer
        if address != last_address or block is None or not block.live:
            pointer = self._runtime.pointer_to(address & self.machine.target.size_max)
            if pointer[1] is None or not pointer[1].on_heap:
                return pointer
            self._last_pointer = pointer
        return self._last_pointer

    def _callback(self, ctype: Function, function: Callable[..., int | None]) -> Value:
        def entry(*values: Value) -> Value:
            named = values[:-1] if ctype.variadic else values
            return self._runtime.pointer_to(function(*(value[0] for value in named)) or 0)

        at = Position(SourceFile("<callback>", "", builtin=True), 1)
        return self._runtime.address_of_routine(Routine("callback", ctype, at, entry=entry))
