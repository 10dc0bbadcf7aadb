"""The typed program. Every conversion is explicit, and control flow is a flat list of steps."""

from collections.abc import Callable, Iterator
from functools import cache
from typing import Any, NamedTuple

from attrs import Factory, define, field, fields

from emu.c.errors import CompileError, Position, Site
from emu.c.symbols import Extent, Routine, Variable
from emu.ctype import CType, Field


@define(eq=False)
class Expression:
    type: CType
    at: Position
    # Set once folding has failed, or a long chain would be retried from each of its operators.
    varies: bool = field(default=False, init=False)
    # The syntax that it came from, for quoting. What the language implies has none.
    written: Any = field(default=None, init=False)


@define(eq=False)
class Constant(Expression):
    """A number, or the address of a pointer."""

    value: int | float


@define(eq=False)
class StringLiteral(Expression):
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
    subscript: bool = False


@define(eq=False)
class MemberOf(Expression):
    struct: Expression
    field: Field


Stores = list[tuple[Field, Expression]]


class Initialiser(NamedTuple):
    """Stores at fields measured from the variable's start, after zeroing all of it if `zeroes`."""

    zeroes: bool
    stores: Stores


@define(eq=False)
class Temporary(Expression):
    """A compound literal, or a returned struct that needs an address."""

    variable: Variable
    initialiser: Initialiser


@define(eq=False)
class AddressOf(Expression):
    """`&place`, or if it `decays`, an array standing for its first element."""

    place: Expression
    decays: bool = False


@define(eq=False)
class Load(Expression):
    place: Expression


@define(eq=False)
class Convert(Expression):
    operand: Expression
    cast: bool = False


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
    checked: bool = True  # a va_list counts arguments, and has no bounds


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
    """`operand` is the right side of a compound assignment, which `value` contains."""

    place: Expression
    value: Expression
    updates: bool = False
    yields_previous: bool = False
    operand: Expression | None = field(default=None, metadata={"repeated": True})


@define(eq=False)
class Call(Expression):
    callee: Expression
    arguments: list[Expression]

    @property
    def routine(self) -> Routine | None:
        """The function, if the call names it."""
        place = self.callee.place if isinstance(self.callee, AddressOf) else None
        return place.routine if isinstance(place, Designator) else None


@define(eq=False)
class FirstVariadic(Expression):
    """What va_start stores."""


@define(eq=False)
class Variadic(Expression):
    """The argument that a va_list points at."""

    cursor: Expression


@define(eq=False)
class Length(Expression):
    extent: Extent


@define(eq=False)
class SetLength(Expression):
    extent: Extent
    value: Expression


@define(eq=False)
class Compound(Expression):
    """A statement expression. Its steps end with the one that stores `result`, if it has one."""

    steps: "list[Step]"
    result: Expression | None


PLACES = (StringLiteral, Named, Dereference, MemberOf, Temporary)


def bit_field(place: Expression) -> Field | None:
    return place.field if isinstance(place, MemberOf) and place.field.bits else None


def operands(it: Expression) -> list[Expression]:
    """The expressions directly inside one, in source order."""
    if isinstance(it, Temporary):
        return [value for _, value in it.initialiser.stores]
    if isinstance(it, Call):
        return [it.callee, *it.arguments]
    return _parts(it)


def _parts(node: "Expression | Step") -> list[Expression]:
    kind: Any = type(node)
    values = [getattr(node, name) for name in _own_fields(kind)]
    return [each for each in values if isinstance(each, Expression)]


@cache
def _own_fields(kind: Any) -> list[str]:
    return [each.name for each in fields(kind) if not each.inherited and not each.metadata]


def walk(it: Expression) -> Iterator[Expression]:
    """An expression and all that are inside it, short of a statement expression's steps."""
    pending = [it]
    while pending:
        yield (it := pending.pop())
        pending += operands(it)


@define(eq=False)
class Label:
    """A place in a list of `steps`. A jump there ends the locals that are not `visible`."""

    index: int = -1
    steps: "list[Step] | None" = None
    visible: tuple[Variable, ...] = ()


@define(eq=False)
class Step:
    at: Position
    visible: tuple[Variable, ...]
    # Found in its expressions: the statement expressions, and the variables assigned on the way.
    compounds: tuple[Compound, ...] = field(default=(), init=False)
    clobbers: frozenset[Variable] = field(default=frozenset(), init=False)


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


@define(eq=False)
class Refuse(Step):
    """A statement that uses something which is not modelled."""

    error: CompileError


def expressions(step: Step) -> list[Expression]:
    if isinstance(step, Declare):
        return [value for _, value in step.initialiser.stores] if step.initialiser else []
    return _parts(step)


def targets(step: Step) -> list[Label]:
    if isinstance(step, Switch):
        return [*step.cases.values(), step.default]
    return [step.target] if isinstance(step, Jump | Branch) else []


@define
class Linkage:
    """What the type checker hands to the linker: all that a program's translation units share."""

    standard: Callable[[str], Routine | None]  # finds a function of the C library
    symbols: dict[str, Variable | Routine] = Factory(dict)
    # Static initialisers that have yet to run.
    pending: list[Declare] = Factory(list)
    # Those that libraries define. A program may call even the static ones, though C would not.
    library_functions: dict[str, Routine] = Factory(dict)
    # Functions that were called with no declaration. Each has an `error` until it is defined.
    implicitly_declared: list[Routine] = Factory(list)
    # The functions that a program of several files defines, known before any file is typed.
    to_be_defined: set[str] = Factory(set)
    globals: list[Variable] = Factory(list)
    sections: dict[str, list[Variable]] = Factory(dict)
    # To be called before main and after it, each with its priority.
    constructors: dict[Routine, int] = Factory(dict)
    destructors: dict[Routine, int] = Factory(dict)
    warnings: list[tuple[str, Site]] = Factory(list)
