"""A program's variables and functions. The type checker makes them, and the run time places them
in memory without looking at any expression or statement."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from attrs import Factory, define

from emu.c.errors import CompileError, Position
from emu.ctype import Array, CType, Function

if TYPE_CHECKING:
    from emu.c.tree import Step


@define(eq=False)
class Variable:
    """A local is `offset` bytes into its frame. A static has memory of its own, and so has a
    variable-length array. Unless it is `addressed`, no program can tell where a scalar lives."""

    name: str
    type: CType
    at: Position
    static: bool
    defined: bool = True
    offset: int = 0
    align: int = 1
    extra: int = 0  # bytes past its type's size, for a flexible array
    addressed: bool = False
    initialised: bool = False
    type_classes: int = 0  # what `aliasing` makes of its type, once that has been needed
    constant: int | None = None  # a const integer's value: clang takes one as an array's length


@define(eq=False)
class Routine:
    """A function. Without `steps` it is native or missing; with `error` it failed to type.

    `code` is what calls run, once linked: it takes each argument, and then the variadic ones if any
    may be. `entry` is code that stands in for a body.
    """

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
    code: Callable[..., Any] | None = None
    prototyped: bool = True  # not so after `int f() {...}`
    calls_setjmp: bool = False
    declares_size: bool = False  # it has the attribute alloc_size


@define(eq=False)
class Extent:
    """The length of a variable-length array type, fixed whenever its declarator is reached."""

    static: bool


class VariableArray(Array):
    """An array whose size is known only at run time. Its `extent` is None if only its elements'
    size varies."""

    extent: Extent | None = None
