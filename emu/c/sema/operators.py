"""The types of C's operators, given operands that are typed already, and the mistakes that
those types show before anything runs."""

from contextlib import suppress

from emu.c import tree
from emu.c.arithmetic import COMPARISONS, Number, operation
from emu.c.constants import fold
from emu.c.errors import CompileError, Position
from emu.c.sema import conversions
from emu.c.sema.context import Unit
from emu.c.sema.conversions import as_const, compatible, convert, is_complete
from emu.c.sema.undeclared import incomplete
from emu.c.symbols import VariableArray
from emu.c.syntax.parser import Node
from emu.c.tree import Constant, Expression
from emu.ctype import (
    Array,
    ConstStruct,
    CType,
    Floating,
    Function,
    Integer,
    Pointer,
    Struct,
    innermost,
    is_const,
    is_void,
    spell,
)
from emu.faults import Fault


def condition(unit: Unit, node: Node) -> Expression:
    value = unit.value(node)
    if not isinstance(value.type, Integer | Pointer | Floating):
        raise CompileError(value.at, f"{spell(value.type)} is neither true nor false")
    return value


def promoted(unit: Unit, value: Expression, use: str) -> Expression:
    if not isinstance(value.type, Integer):
        raise CompileError(value.at, f"{use} needs an integer, not {spell(value.type)}")
    return convert(value, conversions.promoted(unit.types, value.type))


def passed(unit: Unit, value: Expression) -> Expression:
    """An argument for which there is no parameter."""
    if isinstance(value.type, Floating):
        return convert(value, unit.types.double) if value.type.size == 4 else value
    if isinstance(value.type, Pointer | Struct):
        return value
    return promoted(unit, value, "an argument")


def assigned(unit: Unit, value: Expression, to: CType) -> Expression:
    """The conversion of assignment, argument passing and return."""
    given = value.type
    if isinstance(to, Pointer) and isinstance(given, Pointer) and not _can_mix(to, given):
        problem = f"{spell(given)} becomes {spell(to)} without a cast"
        unit.warn(value.at, f"incompatible pointer types: {problem}")
    elif isinstance(to, Pointer) and not is_const(to.to) and _is_in_const_struct(value):
        problem = f"{spell(given)} becomes {spell(to)} without a cast"
        unit.warn(value.at, f"{problem}, so a const struct could be written through it")
    to_pointer = isinstance(to, Pointer) and isinstance(given, Integer) and fold(value) != 0
    to_integer = isinstance(to, Integer) and to.rank > 0 and isinstance(given, Pointer)
    if to_integer and fold(value) == 0:
        unit.warn(value.at, f"NULL is a pointer, and is used as {spell(to)}; write 0")
    elif (to_pointer or to_integer) and not unit.lenient:
        raise CompileError(value.at, f"{spell(given)} needs a cast to become {spell(to)}")
    return convert(value, to)


def _can_mix(left: Pointer, right: Pointer) -> bool:
    return is_void(left.to) or is_void(right.to) or compatible(left.to, right.to)


def _is_in_const_struct(pointer: Expression) -> bool:
    """Whether it is plain that this points at a const struct, or at a member of one."""
    while isinstance(pointer, tree.Offset):
        pointer = pointer.pointer
    place = pointer.place if isinstance(pointer, tree.AddressOf) else None
    if isinstance(place, tree.Dereference):
        return _is_in_const_struct(place.pointer)
    if isinstance(place, tree.MemberOf):
        return is_const(place.struct.type)
    return isinstance(pointer.type, Pointer) and isinstance(pointer.type.to, ConstStruct)


def dereference(pointer: Expression, at: Position, subscript: bool = False) -> Expression:
    if not isinstance(pointer.type, Pointer):
        raise CompileError(at, f"{spell(pointer.type)} is not a pointer")
    return tree.Dereference(pointer.type.to, at, pointer, subscript)


def member(unit: Unit, struct: Expression, name: str, at: Position) -> Expression:
    ctype = struct.type
    field = ctype.find(name) if isinstance(ctype, Struct) else None
    if field is None:
        hint = "; use ->" if isinstance(ctype, Pointer) and isinstance(ctype.to, Struct) else ""
        raise incomplete(unit, ctype, at, f"{spell(ctype)} has no member {name}{hint}")
    return tree.MemberOf(as_const(field.type) if is_const(ctype) else field.type, at, struct, field)


def size_of(unit: Unit, ctype: CType, at: Position) -> Expression:
    count, scale = _elements(unit, ctype, at)
    size = Constant(unit.types.size_t, at, scale)
    return binary(unit, "*", convert(count, size.type), size, at) if count else size


def _elements(unit: Unit, ctype: CType, at: Position) -> tuple[Expression | None, int]:
    """A size as a count that is known only at run time, if any, times a number of bytes."""
    if not isinstance(ctype, VariableArray):
        return None, ctype.size
    inner, scale = _elements(unit, ctype.element, at)
    if ctype.extent is None:
        return inner, scale * (ctype.length or 0)
    length = tree.Length(unit.types.ptrdiff_t, at, ctype.extent)
    return binary(unit, "*", length, inner, at) if inner else length, scale


def binary(
    unit: Unit, symbol: str, left: Expression, right: Expression, at: Position
) -> Expression:
    a, b, types = left.type, right.type, unit.types
    if symbol in ("<<", ">>") and isinstance(a, Integer) and isinstance(b, Integer):
        return _shift(unit, symbol, promoted(unit, left, symbol), promoted(unit, right, symbol), at)
    if isinstance(a, Number) and isinstance(b, Number):
        common = conversions.common_type(types, a, b)
        result = types.int if symbol in COMPARISONS else common
        if isinstance(common, Integer) or symbol in (*COMPARISONS, "+", "-", "*", "/"):
            return tree.Binary(result, at, symbol, convert(left, common), convert(right, common))
    elif isinstance(a, Integer | Pointer) and isinstance(b, Integer | Pointer):
        if symbol in COMPARISONS:
            return _pointer_comparison(unit, symbol, left, right, at)
        if symbol == "+" and isinstance(a, Integer):
            return binary(unit, symbol, right, left, at)
        if symbol in ("+", "-") and isinstance(a, Pointer) and isinstance(b, Integer):
            count, scale = _stride(unit, a, at)
            if count:
                right = binary(unit, "*", convert(right, types.ptrdiff_t), count, at)
            return tree.Offset(a, at, left, right, scale if symbol == "+" else -scale)
        if symbol == "-" and isinstance(a, Pointer) and isinstance(b, Pointer):
            return _difference(unit, left, right, a, b, at)
    hint = "; use fmod" if symbol == "%" and Floating in (type(a), type(b)) else ""
    raise CompileError(at, f"{symbol} cannot take {spell(a)} and {spell(b)}{hint}")


def _shift(
    unit: Unit, symbol: str, left: Expression, right: Expression, at: Position
) -> Expression:
    assert isinstance(left.type, Integer)
    if (number := fold(left)) is not None and (count := fold(right)) is not None:
        with suppress(Fault):  # it will fault again if it is reached
            operation(symbol, left.type, warn=lambda text: unit.warn(at, text))(number, count)
    return tree.Binary(left.type, at, symbol, left, right)


def _stride(unit: Unit, pointer: Pointer, at: Position) -> tuple[Expression | None, int]:
    """How far a pointer moves for each 1 added. void counts as one byte, as in GNU C."""
    if not is_complete(pointer.to) and not is_void(pointer.to):
        problem = f"arithmetic on {spell(pointer)}, whose target has no size"
        raise incomplete(unit, pointer.to, at, problem)
    return _elements(unit, pointer.to, at)


def _difference(
    unit: Unit, left: Expression, right: Expression, a: Pointer, b: Pointer, at: Position
) -> Expression:
    count, scale = _stride(unit, a, at)
    if not scale or not (_can_subtract(a.to, b.to) or unit.lenient):
        problem = "their targets have no size" if scale == 0 else "they point to different types"
        raise CompileError(at, f"{spell(b)} cannot be subtracted from {spell(a)}: {problem}")
    difference = tree.Difference(unit.types.ptrdiff_t, at, left, right, scale)
    return binary(unit, "/", difference, count, at) if count else difference


def _can_subtract(left: CType, right: CType) -> bool:
    """Unlike in an assignment, even the signs must agree."""
    signs_differ = (
        isinstance(left, Integer) and isinstance(right, Integer) and left.signed != right.signed
    )
    return compatible(left, right) and not signs_differ


def _pointer_comparison(
    unit: Unit, symbol: str, left: Expression, right: Expression, at: Position
) -> Expression:
    a, b = left.type, right.type
    if isinstance(a, Pointer) and isinstance(b, Pointer):
        if symbol in ("==", "!=") and _compares_text(left, right):
            unit.warn(at, f"{symbol} compares the addresses of strings; use strcmp")
        elif symbol in ("==", "!=") and _compares_arrays(left, right):
            unit.warn(at, f"{symbol} compares the addresses of arrays, not their contents")
        if not _can_mix(a, b):
            unit.warn(at, f"incompatible pointer types: {spell(a)} is compared with {spell(b)}")
    elif fold(right if isinstance(a, Pointer) else left) != 0:
        unit.warn(at, f"a pointer is compared with an integer: {spell(a)} and {spell(b)}")
    sides = [
        side if isinstance(side.type, Pointer) else convert(side, unit.types.void_pointer)
        for side in (left, right)
    ]
    return tree.Binary(unit.types.int, at, symbol, *sides)


def _compares_text(*sides: Expression) -> bool:
    """Whether one side is a string literal, and the other is not NULL."""
    places = [side.place for side in sides if isinstance(side, tree.AddressOf)]
    return any(isinstance(each, tree.StringLiteral) for each in places) and 0 not in map(
        fold, sides
    )


def _compares_arrays(*sides: Expression) -> bool:
    return all(
        isinstance(side, tree.AddressOf) and side.decays and isinstance(side.place, tree.Named)
        for side in sides
    )


def conditional(
    unit: Unit, test: Expression, yes: Expression, no: Expression, at: Position
) -> Expression:
    ctype = yes.type
    if isinstance(yes.type, Number) and isinstance(no.type, Number):
        ctype = conversions.common_type(unit.types, yes.type, no.type)
    elif is_void(no.type) or isinstance(yes.type, Integer):
        ctype = no.type
    elif isinstance(no.type, Pointer) and isinstance(yes.type, Pointer):
        # NULL takes the other side's type; any other void * wins.
        yes_is_null = is_void(yes.type.to) and fold(yes) == 0
        ctype = no.type if yes_is_null or (is_void(no.type.to) and fold(no) != 0) else ctype
        if not _can_mix(yes.type, no.type):
            sides = f"{spell(yes.type)} and {spell(no.type)}"
            unit.warn(at, f"incompatible pointer types: ?: chooses between {sides}")
    return tree.Conditional(ctype, at, test, convert(yes, ctype), convert(no, ctype))


def modifiable(unit: Unit, place: Expression) -> CType:
    ctype = place.type
    if isinstance(ctype, Array):
        raise CompileError(
            place.at, f"the array {spell(ctype)} cannot be assigned to; copy into it"
        )
    if not isinstance(place, tree.PLACES) or isinstance(ctype, Function) or is_void(ctype):
        raise CompileError(place.at, f"this {spell(ctype)} cannot be assigned to")
    if isinstance(place, tree.MemberOf) and is_const(place.struct.type):
        member = f"{place.field.name} is a member of a {spell(place.struct.type)}"
        raise CompileError(place.at, f"{member}, and cannot be assigned to")
    if name := _const_member(ctype):
        problem = f"{spell(ctype)} has the const member {name}"
        raise CompileError(place.at, f"{problem}, and cannot be assigned to")
    if is_const(ctype):
        raise CompileError(place.at, f"a {spell(ctype)} cannot be assigned to")
    conversions.value_of(unit.types, place)
    return conversions.held_type(unit.types, place)


def _const_member(ctype: CType) -> str | None:
    ctype = innermost(ctype)
    for field in ctype.fields if isinstance(ctype, Struct) else ():
        if name := field.name if is_const(field.type) else _const_member(field.type):
            return name
    return None


def update(
    unit: Unit, place: Expression, symbol: str, operand: Expression, yields_previous: bool
) -> Expression:
    held = modifiable(unit, place)
    result = binary(unit, symbol, tree.Previous(held, place.at), operand, place.at)
    value = assigned(unit, result, place.type)
    early = operand if fold(operand) is None else None
    return tree.Assign(held, place.at, place, value, True, yields_previous, early)
