"""Calls, the arguments behind `...`, and calling a function by a type that is not quite its own:
with no prototype, or through a cast."""

from collections.abc import Callable

from attrs import frozen

from emu.c import tree
from emu.c.arithmetic import converted
from emu.c.constants import fold
from emu.c.generate import jumps
from emu.c.generate.context import Context
from emu.c.runtime.core import Runtime
from emu.c.runtime.values import Undefined, Value, VariadicArguments, remaining_arguments
from emu.c.symbols import Routine
from emu.ctype import CType, Floating, Function, Integer, Pointer, Struct, is_void, spell
from emu.faults import UndefinedBehaviour


def call(context: Context, it: tree.Call) -> str:
    if jumps.is_setjmp(it):
        return jumps.setjmp(context, it)
    signature = Signature(tuple(argument.type for argument in it.arguments), it.type)
    linker = context.linker
    routine = it.routine and linker.definition_of(it.routine)
    if routine and routine.name in ("alloca", "__builtin_alloca"):
        context.needs_objects = True
    pointer = None if routine else context.value(it.callee)
    operands = [context.value(argument) for argument in it.arguments]
    if routine is None or not signature.fits(routine.type):
        resolve = context.constant(linker.resolver(signature))
        found = context.constant(routine) if routine else f"runtime.routine_at({pointer}[0])"
        return context.call(it.at, f"{resolve}({found})", *operands, weight=4)
    if routine.type.variadic:
        named = len(routine.type.parameters or ())
        types = [context.constant(argument.type) for argument in it.arguments]
        pairs = ", ".join(f"({types[n]}, {operands[n]})" for n in range(named, len(operands)))
        operands[named:] = [f"{context.constant(VariadicArguments)}([{pairs}])"]
    name = context.constant(routine)
    result = context.call(it.at, f"({name}.code or link({name}))", *operands, weight=0)
    is_allocation = routine.name in ("malloc", "realloc") and routine.at.file.builtin
    if is_allocation and (factors := _factors(it.arguments[-1])):
        context.line(f"if {result}[1]: {result}[1].factors = {context.constant(factors)}")
    return result


def _factors(size: tree.Expression) -> tuple[object, ...]:
    """The constants in `count * sizeof *p`, by which a block is known to be an array."""
    while isinstance(size, tree.Convert):
        size = size.operand
    is_product = isinstance(size, tree.Binary) and size.symbol == "*"
    return tuple(map(fold, tree.operands(size))) if is_product else ()


def next_argument(runtime: Runtime, va_list: Value, wanted: CType) -> Value:
    remaining = remaining_arguments(va_list)
    if not remaining:
        raise UndefinedBehaviour("va_arg reads past the last argument")
    passed, value = remaining[0]
    if passed is None:
        passed = wanted
        value = runtime.pointer_to(value) if isinstance(wanted, Pointer) else value
    if _kind_of(passed) != _kind_of(wanted) or passed.size != wanted.size:
        raise UndefinedBehaviour(f"va_arg takes {spell(wanted)}, but {spell(passed)} was passed")
    return wanted.wrap(value) if isinstance(wanted, Integer) else value


def _kind_of(ctype: CType) -> object:
    return (Struct, ctype.size) if isinstance(ctype, Struct) else type(ctype)


def _passes_as_is(given: CType, taken: CType) -> bool:
    if isinstance(given, Integer) and isinstance(taken, Integer):
        return (given.size, given.signed) == (taken.size, taken.signed)
    return _kind_of(given) == _kind_of(taken) and given.size == taken.size


def _adjusted(value: Value, to: CType) -> Value:
    return converted(value, to) if isinstance(to, Integer | Floating) else value


@frozen(eq=False)
class Signature:
    """What a call passes, and what it expects back."""

    passed: tuple[CType, ...]
    expected: CType

    def fits(self, function: Function) -> bool:
        parameters, count = function.parameters, len(self.passed)
        if parameters is None or count < len(parameters):
            return False
        if count > len(parameters) and not function.variadic:
            return False
        returns = is_void(self.expected) or _passes_as_is(function.returns, self.expected)
        return returns and all(map(_passes_as_is, self.passed, parameters))

    def adapted(self, routine: Routine, code: Callable[..., Value]) -> Callable[..., Value]:
        """`code` as the call sees it. Values of the right kind are converted, as registers would
        carry them; anything else is a fault."""
        function = routine.type
        parameters = function.parameters or ()
        named, kinds = len(parameters), [_kind_of(each) for each in self.passed]
        wrong = UndefinedBehaviour(f"{spell(function, routine.name)} is called as another type")
        if kinds[:named] != [_kind_of(each) for each in parameters]:
            raise wrong
        returns = is_void(self.expected) or _kind_of(self.expected) == _kind_of(function.returns)
        if not returns and not (is_void(function.returns) or isinstance(function.returns, Pointer)):
            raise wrong
        missing = Undefined(f"the result of {routine.name}, which is called as another type", ())

        def call(*values: Value) -> Value:
            arguments = list(map(_adjusted, values, parameters))
            if function.variadic:
                rest = zip(self.passed[named:], values[named:], strict=True)
                arguments.append(VariadicArguments(list(rest)))
            result = code(*arguments)
            return _adjusted(result, self.expected) if returns else missing

        return call
