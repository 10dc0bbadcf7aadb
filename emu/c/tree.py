"""The typed program. Every conversion is explicit, and control flow is a flat list of steps."""

from collections.abc import Callable
from typing import Any, NamedTuple

from attrs import Factory, define, field, fields

from emu.c.errors import CompileError, Position
from emu.ctype import CType, Field, Function


@define(eq=False)
class Variable:
    """A local is `offset` bytes into its frame. A static has memory of its own."""

    name: str
    type: CType
    at: Position
    static: bool
    defined: bool = True
    offset: int = 0


@define(eq=False)
class Routine:
    """A function. Without `steps` it is native or missing; with `error` it failed to type."""

    name: str
    type: Function
    at: Position
    parameters: list[Variable] = Factory(list)
    variables: list[Variable] = Factory(list)
    frame_size: int = 0
    steps: "list[Step] | None" = None
    error: CompileError | None = None
    lenient: bool = False
    entry: Callable[..., Any] | None = None


@define(eq=False)
class Expression:
    type: CType
    at: Position
    # Set once folding has failed, or a long chain would be retried from each of its operators.
    varies: bool = field(default=False, init=False)


@define(eq=False)
class Constant(Expression):
    """An integer, or the address of a pointer."""

    value: int


@define(eq=False)
class Text(Expression):
    data: bytes


@define(eq=False)
class Named(Expression):
    variable: Variable


@define(eq=False)
class Designator(Expression):
    routine: Routine


@define(eq=False)
class Dereference(Expression):
    pointer: Expression


@define(eq=False)
class MemberOf(Expression):
    struct: Expression
    field: Field


class Initialiser(NamedTuple):
    """Stores at fields measured from the variable's start, after zeroing all of it if `zeroes`."""

    zeroes: bool
    stores: list[tuple[Field, Expression]]


@define(eq=False)
class Temporary(Expression):
    """A compound literal, or a returned struct that needs an address."""

    variable: Variable
    initialiser: Initialiser


@define(eq=False)
class AddressOf(Expression):
    place: Expression


@define(eq=False)
class Load(Expression):
    place: Expression


@define(eq=False)
class Convert(Expression):
    operand: Expression


@define(eq=False)
class Binary(Expression):
    """Arithmetic, a comparison, `&&`, `||` or `,`."""

    symbol: str
    left: Expression
    right: Expression


@define(eq=False)
class Offset(Expression):
    """`pointer + index`, where each 1 of the index is `scale` bytes, negative to subtract."""

    pointer: Expression
    index: Expression
    scale: int


@define(eq=False)
class Difference(Expression):
    left: Expression
    right: Expression
    scale: int


@define(eq=False)
class Conditional(Expression):
    test: Expression
    yes: Expression
    no: Expression


@define(eq=False)
class Previous(Expression):
    """Inside the value of an Assign that `updates`: what its place held."""


@define(eq=False)
class Assign(Expression):
    place: Expression
    value: Expression
    updates: bool = False
    yields_previous: bool = False


@define(eq=False)
class Call(Expression):
    callee: Expression
    arguments: list[Expression]
    named: int


@define(eq=False)
class FirstVariadic(Expression):
    """What va_start stores."""


@define(eq=False)
class Variadic(Expression):
    """The argument that a va_list points at."""

    cursor: Expression


PLACES = (Text, Named, Dereference, MemberOf, Temporary)


def operands(it: Expression) -> list[Expression]:
    """The expressions directly inside one, in source order."""
    values = [getattr(it, each.name) for each in fields(type(it))]
    flat = [each for value in values for each in (value if type(value) is list else [value])]
    return [each for each in flat if isinstance(each, Expression)]


@define(eq=False)
class Label:
    """`visible` are the locals alive at the label; a jump to it ends the others."""

    index: int = -1
    visible: tuple[Variable, ...] = ()


@define(eq=False)
class Step:
    at: Position
    visible: tuple[Variable, ...]


@define(eq=False)
class Evaluate(Step):
    expression: Expression


@define(eq=False)
class Declare(Step):
    variable: Variable
    initialiser: Initialiser | None


@define(eq=False)
class Jump(Step):
    target: Label


@define(eq=False)
class Branch(Step):
    """Go to `target` if the test's truth equals `when`."""

    test: Expression
    when: bool
    target: Label


@define(eq=False)
class Switch(Step):
    value: Expression
    cases: dict[int, Label]
    default: Label


@define(eq=False)
class Return(Step):
    value: Expression | None
