"""C types. Each knows its size and alignment on the target that `emu.Types` made it for."""

from typing import Any, Literal, NamedTuple

from attrs import define, field, frozen


@frozen(kw_only=True)
class Scalar:
    size: int
    align: int
    # How the program spelled the type; neither makes it a different one.
    alias: str | None = field(default=None, eq=False)
    const: bool = field(default=False, eq=False)


@frozen(kw_only=True)
class Integer(Scalar):
    name: str
    signed: bool
    rank: int

    @property
    def bits(self) -> int:
        return 8 * self.size

    @property
    def min(self) -> int:
        return -(1 << self.bits - 1) if self.signed else 0

    @property
    def max(self) -> int:
        return self.min + (1 << self.bits) - 1

    def wrap(self, value: int) -> int:
        """Convert as a cast does: keep the low bits."""
        return wrap(value, self.bits, self.signed)


@frozen(kw_only=True)
class Pointer(Scalar):
    to: "CType"


@frozen(kw_only=True)
class Floating(Scalar):
    """`format` names its bytes: IEEE's three, x87's 80 bits, or PowerPC's pair of doubles."""

    name: str
    rank: int
    format: Literal["single", "double", "quad", "x87", "pair"]


@frozen(kw_only=True)
class Opaque(Scalar):
    """A type with no values: void."""

    name: str


class Array(NamedTuple):
    element: "CType"
    length: int | None

    @property
    def size(self) -> int:
        return self.element.size * (self.length or 0)

    @property
    def align(self) -> int:
        return self.element.align


class Function(NamedTuple):
    returns: "CType"
    parameters: "tuple[CType, ...] | None"  # None: declared as f(), with no prototype
    variadic: bool = False
    size: int = 1
    align: int = 1


class Member(NamedTuple):
    """One declaration inside a struct. `bits` makes it a bit-field; `align` is the least that
    its attributes ask for."""

    name: str | None
    type: "CType"
    bits: int | None = None
    align: int = 1
    packed: bool = False


class Field(NamedTuple):
    """A member with its place. A bit-field starts `bit` bits into the byte at `offset`."""

    name: str | None
    type: "CType"
    offset: int
    bits: int | None = None
    bit: int = 0
    packed: bool = False

    @property
    def size(self) -> int:
        """The number of bytes that the field touches."""
        return self.type.size if self.bits is None else (self.bit + self.bits + 7) // 8


@define(eq=False, repr=False)
class Struct:
    """A struct or union. It is incomplete until laid out, so that it can point to itself."""

    tag: str | None
    union: bool = False
    fields: tuple[Field, ...] = ()
    size: int = 0
    align: int = 1
    complete: bool = False
    alias: str | None = None

    def __repr__(self) -> str:
        return f"<{spell(self)}>"

    def find(self, name: str) -> Field | None:
        for member in self.fields:
            if member.name == name:
                return member
            anonymous = member.type if member.name is None else None
            if isinstance(anonymous, Struct) and (inner := anonymous.find(name)):
                packed = member.packed or inner.packed
                return inner._replace(offset=member.offset + inner.offset, packed=packed)
        return None

    def __getitem__(self, name: str) -> Field:
        member = self.find(name)
        if member is None:
            raise KeyError(f"{spell(self)} has no member {name!r}")
        return member

    def padding(self) -> list[tuple[int, int]]:
        """The (offset, size) of each stretch of bytes that no field touches."""
        holes, covered = [], 0
        for member in self.fields:
            if member.offset > covered:
                holes.append((covered, member.offset - covered))
            covered = max(covered, member.offset + member.size)
        if covered < self.size:
            holes.append((covered, self.size - covered))
        return holes


class ConstStruct(Struct):
    """`const struct s`. All else is read from the struct itself, which may be completed later."""

    def __init__(self, plain: Struct) -> None:
        self.plain = plain

    def __getattr__(self, name: str) -> Any:
        return getattr(self.plain, name)


CType = Integer | Pointer | Floating | Opaque | Array | Function | Struct


def is_void(ctype: CType) -> bool:
    return isinstance(ctype, Opaque)


def is_signed(ctype: CType) -> bool:
    return isinstance(ctype, Integer) and ctype.signed


def is_byte(ctype: CType | None) -> bool:
    return isinstance(ctype, Integer) and ctype.size == 1


def innermost(ctype: CType) -> CType:
    """The element of an array of any number of dimensions. Any other type is its own."""
    while isinstance(ctype, Array):
        ctype = ctype.element
    return ctype


def is_const(ctype: CType) -> bool:
    ctype = innermost(ctype)
    return ctype.const if isinstance(ctype, Scalar) else isinstance(ctype, ConstStruct)


def wrap(value: int, bits: int, signed: bool) -> int:
    half = 1 << bits - 1 if signed else 0
    return ((value + half) & ((1 << bits) - 1)) - half


def spell(ctype: CType, name: str = "") -> str:
    """Write a type as C does, declaring `name` if one is given."""
    if isinstance(ctype, Array):
        length = "" if ctype.length is None else ctype.length
        return spell(ctype.element, f"{name}[{length}]")
    if isinstance(ctype, Function):
        parameters = [spell(parameter) for parameter in ctype.parameters or ()]
        if ctype.variadic:
            parameters.append("...")
        return spell(ctype.returns, f"{name}({', '.join(parameters) or 'void'})")
    if ctype.alias is not None:
        base = ctype.alias
    elif isinstance(ctype, Pointer):
        binds_tighter = isinstance(ctype.to, Array | Function)
        return spell(ctype.to, f"(*{name})" if binds_tighter else f"*{name}")
    elif isinstance(ctype, Struct):
        base = f"{'union' if ctype.union else 'struct'} {ctype.tag or '{...}'}"
    else:
        base = ctype.name
    qualifier = "const " if is_const(ctype) else ""
    return f"{qualifier}{base}{'' if name[:1] in ('', '[') else ' '}{name}"
