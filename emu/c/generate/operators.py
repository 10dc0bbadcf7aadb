"""Arithmetic, comparisons and conversions. What is usual is inline; `arithmetic` has the rest."""

from functools import partial

from emu.c import arithmetic, tree
from emu.c.arithmetic import COMPARISONS
from emu.c.constants import fold
from emu.c.generate import addresses
from emu.c.generate.context import Context
from emu.c.runtime.values import Subobject
from emu.c.tree import Expression
from emu.ctype import Array, Floating, Integer, Pointer, Struct, is_byte

_LOGICAL = ("&&", "||")
_SMALL = (1 << 30) - 1  # Python compares up to here much more quickly
# An uninitialised value passes Python's <= and >=.
_INTEGER_TESTS = {"<=": "not {} > {}", ">=": "not {} < {}"}
_FLOATING_TESTS = {"<=": "{0} < {1} or {0} == {1}", ">=": "{0} > {1} or {0} == {1}"}


def decision(context: Context, it: Expression) -> str:
    """As `truth`, where the program goes one of two ways by it."""
    test = truth(context, it)
    is_logical = isinstance(it, tree.Binary) and it.symbol in _LOGICAL
    if context.coverage and not is_logical and fold(it) is None:
        test = context.source.named(test)
        context.line(f"if {test}: {context.reaching(it, True, it.at, 'true')}")
        failure = context.reaching(
            it, False, it.at, "assertion" if context.in_assertion else "false"
        )
        context.line(f"if not {test}: {failure}")
    return test


def truth(context: Context, it: Expression) -> str:
    """Text that Python can test as C tests the expression. Use it at once: it may fault."""
    is_test = isinstance(it, tree.Binary) and (it.symbol in COMPARISONS or it.symbol in _LOGICAL)
    if is_test and not context.watched and fold(it) is None:
        assert isinstance(it, tree.Binary)
        return _test(context, it)
    operand = context.value(it)
    context.locate(it.at)
    return f"{operand}[0]" if isinstance(it.type, Pointer) else operand


def _test(context: Context, it: tree.Binary) -> str:
    if it.symbol in _LOGICAL:
        result = context.source.computed(decision(context, it.left))
        with context.when(result if it.symbol == "&&" else f"not {result}"):
            context.line(f"{result} = not not {decision(context, it.right)}")
        return result
    if not isinstance(it.left.type, Pointer):
        left, right = context.value(it.left), context.value(it.right)
    elif it.symbol in ("==", "!="):
        left, right = (f"{context.value(side)}[0]" for side in (it.left, it.right))
    else:
        left, right = _related(context, it, "comparing")
    context.locate(it.at)
    if context.coverage and isinstance(it.left.type, Integer):
        coverage, at = context.constant(context.coverage), context.constant(it.at)
        record = f"{coverage}.compared({at}, {it.symbol!r}, {left}, {right})"
        context.line(f"if {coverage}.on_compare: {record}")
    tests = _FLOATING_TESTS if isinstance(it.left.type, Floating) else _INTEGER_TESTS
    return f"({tests.get(it.symbol, f'{{}} {it.symbol} {{}}').format(left, right)})"


def _related(context: Context, it: tree.Binary | tree.Difference, verb: str) -> tuple[str, str]:
    """The addresses of two pointers that must be into one object."""
    left, right = addresses.split(context, it.left), addresses.split(context, it.right)
    if not context.routine.lenient:
        context.locate(it.at)
        objects = f"{left.object}, {right.object}"
        context.line(f"if {left.object} is not {right.object}: rules.relate({verb!r}, {objects})")
    return left.number, right.number


def difference(context: Context, it: tree.Difference) -> str:
    left, right = _related(context, it, "subtracting")
    bytes_apart = _wrapped(f"{left} - {right}", context.types.ptrdiff_t)
    return context.source.pure(f"({bytes_apart}) // {it.scale}")


def binary(context: Context, it: tree.Binary) -> str:
    if it.symbol in COMPARISONS or it.symbol in _LOGICAL:
        return context.source.computed(f"1 if {_test(context, it)} else 0")
    left, right = context.value(it.left), context.value(it.right)
    if it.symbol == ",":
        return right
    if isinstance(it.type, Floating):
        return _floating(context, it, left, right)
    assert isinstance(it.type, Integer)
    return _integer(context, it, it.type, left, right)


def _floating(context: Context, it: tree.Binary, left: str, right: str) -> str:
    source = context.source
    if it.symbol == "*" and fold(it.left) == -1:  # negation, which flips a NaN's sign too
        return source.pure(f"-{right}")
    if it.symbol == "/":
        left, right = source.named(left), source.named(right)
        invalid = context.constant(arithmetic.invalid_result(context.types.target))
        by_zero = f"{context.constant(arithmetic.divided_by_zero)}({left}, {right}, {invalid})"
        context.locate(it.at)
        result = source.computed(f"{left} / {right} if {right} else {by_zero}")
    else:
        result = source.pure(f"{left} {it.symbol} {right}")
    if it.type.size == 4:
        return context.call(it.at, arithmetic.to_single, result)
    return result


def _integer(context: Context, it: tree.Binary, ctype: Integer, left: str, right: str) -> str:
    source, symbol, count = context.source, it.symbol, fold(it.right)
    is_safe_shift = symbol in ("<<", ">>") and count is not None and 0 <= count < ctype.bits
    if symbol in "&|^" or (symbol == ">>" and is_safe_shift):
        return source.pure(f"{left} {symbol} {right}")
    if not ctype.signed and (symbol in ("+", "-", "*") or is_safe_shift):
        return source.pure(f"({left} {symbol} {right}) & {ctype.max}")
    warn = partial(context.runtime.warn, kind="shift")
    operate = arithmetic.operation(symbol, ctype, wraps=context.routine.lenient, warn=warn)
    if symbol in ("<<", ">>"):
        return context.call(it.at, operate, left, right)
    left, right = source.named(left), source.named(right)
    unusual = f"{context.constant(operate)}({left}, {right})"
    context.locate(it.at)
    if symbol in "/%":
        usual = f"{left} {'//' if symbol == '/' else '%'} {right}"
        return source.computed(f"{usual} if {left} >= 0 and {right} > 0 else {unusual}")
    bounds = "{low} <= {result} <= {high}"
    if symbol in "+-" and count is not None:  # only one end of the range can be passed
        bounds = "{result} <= {high}" if (count > 0) == (symbol == "+") else "{result} >= {low}"

    def checked(_: str) -> str:
        result = source.computed(f"{left} {symbol} {right}")
        small = bounds.format(result=result, low=-_SMALL, high=_SMALL)
        whole = bounds.format(result=result, low=ctype.min, high=ctype.max)
        context.line(f"if not ({small} or {whole}): {result} = {unusual}")
        return result

    return context.reuse.once(f"{left} {symbol} {right} in {ctype.bits} bits", checked)


def _wrapped(text: str, ctype: Integer) -> str:
    half, mask = -ctype.min, (1 << ctype.bits) - 1
    return f"(({text}) + {half} & {mask}) - {half}" if half else f"({text}) & {mask}"


def convert(context: Context, it: tree.Convert) -> str:
    before, to, source = it.operand.type, it.type, context.source
    if isinstance(to, Integer) and to.rank == 0 and before != to:
        return source.computed(f"1 if {truth(context, it.operand)} else 0")
    operand = context.value(it.operand)
    if isinstance(to, Pointer) and isinstance(before, Integer):
        return context.call(it.at, "rules.from_integer", operand)
    if isinstance(to, Pointer) and isinstance(before, Pointer) and _widens(it, before, to):
        operand, subobject = source.named(operand), context.constant(Subobject)
        is_narrow = f"type({operand}) is tuple and type({operand}[1]) is {subobject}"
        return source.computed(f"({operand}[0], {operand}[1].whole) if {is_narrow} else {operand}")
    if isinstance(to, Floating):
        if to.size == 4 and before != to:
            return context.call(
                it.at, arithmetic.converted, operand, context.constant(to), weight=5
            )
        return source.pure(f"{operand} + 0.0") if isinstance(before, Integer) else operand
    if not isinstance(to, Integer):
        return operand
    if isinstance(before, Floating):
        return context.call(it.at, arithmetic.converted, operand, context.constant(to), weight=8)
    if not isinstance(before, Integer):
        operand, before = source.named(operand), context.types.size_t
        operand = source.pure(f"{operand} if type({operand}) is Undefined else {operand}[0]")
    if to.min <= before.min and before.max <= to.max:
        return operand
    if to.size < context.types.size_t.size and _is_address(it.operand):
        return context.call(it.at, "rules.truncate", operand, context.constant(to), weight=5)
    return source.pure(_wrapped(operand, to))


def _is_address(it: Expression) -> bool:
    while isinstance(it, tree.Convert) and isinstance(it.type, Integer):
        it = it.operand
    return isinstance(it.type, Pointer)


def _widens(it: tree.Convert, before: Pointer, to: Pointer) -> bool:
    """Whether the new pointer is for more than a member array or a row: it is container_of, or
    a cast for looking at bytes."""
    called = it.operand.routine if isinstance(it.operand, tree.Call) else None
    if before.to == to.to or (called and called.name == "malloc"):
        return False
    is_bytes = is_byte(to.to) and before.to.size > 1
    return isinstance(to.to, Struct | Array) or (it.cast and is_bytes)
