"""C's implicit conversions, and the folding of constant expressions."""

from emu.c import tree
from emu.c.arithmetic import COMPARISONS, operation
from emu.c.errors import CompileError, unsupported
from emu.c.tree import Constant, Expression
from emu.ctype import Array, CType, Field, Function, Integer, Opaque, Pointer, Struct, spell
from emu.faults import Fault
from emu.types import Types


def is_void(ctype: CType) -> bool:
    return isinstance(ctype, Opaque) and ctype.name == "void"


def is_floating(ctype: CType) -> bool:
    return isinstance(ctype, Opaque) and not is_void(ctype)


def is_complete(ctype: CType) -> bool:
    if isinstance(ctype, Array):
        return ctype.length is not None
    return ctype.complete if isinstance(ctype, Struct) else not is_void(ctype)


def bit_field(place: Expression) -> Field | None:
    return place.field if isinstance(place, tree.MemberOf) and place.field.bits else None


def value_of(types: Types, it: Expression) -> Expression:
    """An operand's value: arrays and functions decay to pointers, and places are loaded."""
    if isinstance(it.type, Array):
        return tree.AddressOf(types.pointer(it.type.element), it.at, it)
    if isinstance(it.type, Function):
        return tree.AddressOf(types.pointer(it.type), it.at, it)
    if is_floating(it.type):
        raise unsupported(it.at, f"floating point ({spell(it.type)})")
    if not isinstance(it, tree.PLACES):
        return it
    if not is_complete(it.type):
        raise CompileError(it.at, f"a value of the incomplete type {spell(it.type)} cannot be read")
    return tree.Load(held_type(types, it), it.at, it)


def held_type(types: Types, place: Expression) -> CType:
    """A place's type as a value. A bit-field that fits in int acts as one."""
    field = bit_field(place)
    return types.int if field and (field.bits or 0) < types.int.bits else place.type


def promoted(types: Types, ctype: Integer) -> Integer:
    return types.int if ctype.rank < types.int.rank else ctype


def common_type(types: Types, left: Integer, right: Integer) -> Integer:
    """The usual arithmetic conversions."""
    left, right = promoted(types, left), promoted(types, right)
    if left.signed == right.signed:
        return right if right.rank > left.rank else left
    signed, unsigned = (left, right) if left.signed else (right, left)
    if unsigned.rank >= signed.rank:
        return unsigned
    if signed.size > unsigned.size:
        return signed
    return types.ulong if signed.rank == types.long.rank else types.ullong


def convert(value: Expression, to: CType) -> Expression:
    """What a cast does."""
    scalars = isinstance(value.type, Integer | Pointer) and isinstance(to, Integer | Pointer)
    if is_floating(to):
        raise unsupported(value.at, f"floating point ({spell(to)})")
    if isinstance(to, Struct) and _alike(to, value.type):
        return value
    if not scalars and not is_void(to):
        raise CompileError(value.at, f"cannot convert {spell(value.type)} to {spell(to)}")
    return tree.Convert(to, value.at, value)


def _alike(struct: Struct, other: CType) -> bool:
    """The same struct, perhaps as another translation unit declared it."""
    return isinstance(other, Struct) and (spell(other), other.size) == (spell(struct), struct.size)


def assigned(value: Expression, to: CType, *, lenient: bool) -> Expression:
    """The conversion of assignment, argument passing and return."""
    to_pointer = isinstance(to, Pointer) and isinstance(value.type, Integer) and fold(value) != 0
    to_integer = isinstance(to, Integer) and to.rank > 0 and isinstance(value.type, Pointer)
    if (to_pointer or to_integer) and not lenient:
        raise CompileError(value.at, f"{spell(value.type)} needs a cast to become {spell(to)}")
    return convert(value, to)


def fold(it: Expression) -> int | None:
    """The value of a constant expression. None if it is not one, or if it is undefined."""
    value = None if it.varies else _folded(it)
    it.varies = value is None
    return value


def _folded(it: Expression) -> int | None:
    match it:
        case Constant():
            return it.value
        case tree.Convert() if (value := fold(it.operand)) is not None:
            if isinstance(it.type, Integer):
                return it.type.wrap(value) if it.type.rank else int(value != 0)
            return value % (1 << 8 * it.type.size) if isinstance(it.type, Pointer) else None
        case tree.Conditional() if (test := fold(it.test)) is not None:
            return fold(it.yes if test else it.no)
        case tree.Binary() if it.symbol != "," and (left := fold(it.left)) is not None:
            return _fold_binary(it, left)
        case tree.AddressOf():
            return _fold_address(it.place)
        case tree.Offset() if (base := fold(it.pointer)) is not None:
            index = fold(it.index)
            return None if index is None else (base + index * it.scale) % (1 << 8 * it.type.size)
    return None


def _fold_binary(it: tree.Binary, left: int) -> int | None:
    if it.symbol == ("||" if left else "&&"):
        return int(left != 0)
    right = fold(it.right)
    if right is None or not isinstance(it.type, Integer):
        return None
    if it.symbol in ("&&", "||"):
        return int(right != 0)
    if it.symbol in COMPARISONS:
        return int(COMPARISONS[it.symbol](left, right))
    try:
        return operation(it.symbol, it.type)(left, right)
    except Fault:
        return None


def _fold_address(place: Expression) -> int | None:
    """`&((T *)0)->member`, the hand-written offsetof."""
    if isinstance(place, tree.MemberOf):
        base = _fold_address(place.struct)
        return None if base is None else base + place.field.offset
    return fold(place.pointer) if isinstance(place, tree.Dereference) else None
