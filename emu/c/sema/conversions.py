"""Which types are compatible, and C's implicit conversions."""

from attrs import evolve

from emu.c import tree
from emu.c.arithmetic import Number
from emu.c.errors import CompileError
from emu.c.symbols import VariableArray
from emu.c.tree import Expression, bit_field
from emu.ctype import (
    Array,
    ConstStruct,
    CType,
    Floating,
    Function,
    Integer,
    Opaque,
    Pointer,
    Scalar,
    Struct,
    is_const,
    is_void,
    spell,
)
from emu.types import Types


def is_complete(ctype: CType) -> bool:
    if isinstance(ctype, Array):
        return ctype.length is not None or isinstance(ctype, VariableArray)
    return ctype.complete if isinstance(ctype, Struct) else not is_void(ctype)


def as_const(ctype: CType) -> CType:
    if is_const(ctype) or isinstance(ctype, Function | VariableArray):
        return ctype
    if isinstance(ctype, Array):
        return Array(as_const(ctype.element), ctype.length)
    return ConstStruct(ctype) if isinstance(ctype, Struct) else evolve(ctype, const=True)


def unqualified(ctype: CType) -> CType:
    if isinstance(ctype, ConstStruct):
        return ctype.plain
    return evolve(ctype, const=False) if isinstance(ctype, Scalar) and ctype.const else ctype


def compatible(left: CType, right: CType, *, exactly: bool = False) -> bool:
    """Whether two types are one. Unless `exactly`, const and the sign of an integer may differ."""
    if exactly and is_const(left) != is_const(right):
        return False
    if isinstance(left, Integer) and isinstance(right, Integer):
        return left.name == right.name if exactly else left.rank == right.rank
    if isinstance(left, Pointer) and isinstance(right, Pointer):
        return compatible(left.to, right.to, exactly=exactly)
    if isinstance(left, Array) and isinstance(right, Array):
        lengths = {left.length, right.length} - {None}
        return len(lengths) < 2 and compatible(left.element, right.element, exactly=exactly)
    if isinstance(left, Function) and isinstance(right, Function):
        ours, theirs = left.parameters, right.parameters

        def same(one: CType, other: CType) -> bool:
            return compatible(unqualified(one), unqualified(other), exactly=exactly)

        agree = (
            ours is None
            or theirs is None
            or (len(ours) == len(theirs) and all(map(same, ours, theirs)))
        )
        return agree and same(left.returns, right.returns)
    if isinstance(left, Struct) and isinstance(right, Struct):
        return _alike(left, right)
    return isinstance(left, Floating | Opaque) and getattr(right, "name", None) == left.name


def _alike(left: Struct, right: Struct) -> bool:
    """The same struct, perhaps as another translation unit declared it."""
    if unqualified(left) is unqualified(right):
        return True
    names = [struct.tag or struct.alias for struct in (left, right)]
    sizes = {struct.size for struct in (left, right) if struct.complete}
    return names[0] is not None and names[0] == names[1] and len(sizes) < 2


def value_of(types: Types, it: Expression) -> Expression:
    """An operand's value: arrays and functions decay to pointers, and places are loaded."""
    if isinstance(it.type, Array):
        return tree.AddressOf(types.pointer(it.type.element), it.at, it, decays=True)
    if isinstance(it.type, Function):
        return tree.AddressOf(types.pointer(it.type), it.at, it)
    if not isinstance(it, tree.PLACES):
        return it
    if is_void(it.type) and isinstance(it, tree.Dereference):
        return tree.Convert(it.type, it.at, it.pointer)
    if not is_complete(it.type):
        raise CompileError(it.at, f"a value of the incomplete type {spell(it.type)} cannot be read")
    return tree.Load(held_type(types, it), it.at, it)


def held_type(types: Types, place: Expression) -> CType:
    """A place's type as a value. A bit-field that fits in int acts as one."""
    field = bit_field(place)
    return types.int if field and (field.bits or 0) < types.int.bits else place.type


def promoted(types: Types, ctype: Integer) -> Integer:
    return types.int if ctype.rank < types.int.rank else ctype


def common_type(types: Types, left: Number, right: Number) -> Number:
    """The usual arithmetic conversions."""
    if isinstance(left, Floating) or isinstance(right, Floating):
        return max(left, right, key=lambda each: (isinstance(each, Floating), each.rank))
    left, right = promoted(types, left), promoted(types, right)
    if left.signed == right.signed:
        return right if right.rank > left.rank else left
    signed, unsigned = (left, right) if left.signed else (right, left)
    if unsigned.rank >= signed.rank:
        return unsigned
    if signed.size > unsigned.size:
        return signed
    return types.ulong if signed.rank == types.long.rank else types.ullong


def convert(value: Expression, to: CType, *, cast: bool = False) -> Expression:
    """What a cast does."""
    if isinstance(to, Struct) and compatible(to, value.type):
        return value
    kinds = (Number, Integer | Pointer)
    if not is_void(to) and not any(isinstance(value.type, k) and isinstance(to, k) for k in kinds):
        raise CompileError(value.at, f"cannot convert {spell(value.type)} to {spell(to)}")
    return tree.Convert(to, value.at, value, cast)
