"""C's integer operators on values already converted to one type, and what makes them undefined."""

import operator
from collections.abc import Callable, Mapping

from emu.ctype import Integer
from emu.faults import UndefinedBehaviour

Operation = Callable[[int, int], int]


class SignedOverflow(UndefinedBehaviour):
    title = "signed overflow"


class BadShift(UndefinedBehaviour):
    title = "bad shift"


class DivisionByZero(UndefinedBehaviour):
    title = "division by zero"


def _divide(left: int, right: int) -> int:
    """Toward zero, where Python rounds down."""
    if right == 0:
        raise DivisionByZero(f"{left} is divided by 0")
    return left // right if (left < 0) == (right < 0) else -(-left // right)


EXACT: Mapping[str, Operation] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": _divide,
    "%": lambda left, right: left - _divide(left, right) * right,
    "&": operator.and_,
    "|": operator.or_,
    "^": operator.xor,
    "<<": operator.lshift,
    ">>": operator.rshift,
}
COMPARISONS: Mapping[str, Operation] = {
    "==": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}


def operation(symbol: str, ctype: Integer, *, wraps: bool = False) -> Operation:
    """The operator at this type. With `wraps`, signed overflow wraps as with -fwrapv."""
    exact, low, high, bits = EXACT[symbol], ctype.min, ctype.max, ctype.bits
    if symbol in "&|^":
        return exact

    def unsigned(left: int, right: int) -> int:
        return exact(left, right) & high

    def signed(left: int, right: int) -> int:
        result = exact(left, right)
        # Anything but an int is an uninitialised value, which passes through.
        if result.__class__ is not int or low <= result <= high:
            return result
        if wraps:
            return ctype.wrap(result)
        fault = BadShift if symbol == "<<" else SignedOverflow
        raise fault(f"{left} {symbol} {right} is {result}, which does not fit in {ctype.name}")

    checked = signed if ctype.signed else unsigned

    def shift(left: int, count: int) -> int:
        if not 0 <= count < bits:
            raise BadShift(f"a shift by {count}, but {ctype.name} has {bits} bits")
        if symbol == "<<" and not wraps and left.__class__ is int and left < 0:
            raise BadShift(f"the negative value {left} is shifted left")
        return checked(left, count)

    def remainder(left: int, right: int) -> int:
        if right == -1 and left == low and not wraps:
            raise SignedOverflow(f"{left} % -1 needs a quotient that does not fit in {ctype.name}")
        return exact(left, right)

    return {"<<": shift, ">>": shift, "%": remainder}.get(symbol, checked)
