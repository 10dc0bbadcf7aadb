"""The one context that the functions of `sema` share: a translation unit being checked."""

from collections import ChainMap
from collections.abc import Callable, Iterator, Mapping, MutableMapping
from contextlib import AbstractContextManager, contextmanager
from typing import NamedTuple

from attrs import Factory, define, frozen

from emu.c import tree
from emu.c.constants import fold
from emu.c.errors import CompileError, Location, Position, SourceFile, Unsupported, unsupported
from emu.c.sema.body import Body
from emu.c.sema.conversions import value_of
from emu.c.symbols import Routine, Variable
from emu.c.syntax.parser import Node, Parsed
from emu.c.syntax.preprocessor import Preprocessor
from emu.c.tree import Expression, Linkage
from emu.ctype import CType, Integer, Struct
from emu.types import Types

_MAX_RANGE = 1 << 16


class Typedef(NamedTuple):
    type: CType


@frozen
class Refused:
    """A name whose declaration is not modelled. To use it is to meet that error."""

    error: Unsupported
    is_type: bool


Symbol = Variable | Routine | tree.Constant | Typedef | Refused


@frozen
class Parameters:
    """What a function's body needs of its declarator. `lengths` are to be set on entry."""

    variables: list[Variable]
    lengths: list[Expression]


@define(eq=False)
class Unit:
    """A `lenient` unit is a library that must run as a real build does: signed overflow wraps,
    nothing is warned of, and an error in a function matters only when that function is called."""

    types: Types
    linkage: Linkage
    preprocessor: Preprocessor
    # How to type each kind of expression. Types, initialisers and statements contain expressions
    # and are contained in them, so they reach `expressions` through this and not by an import.
    rules: Mapping[type, Callable[["Unit", Node, Position], Expression]]
    lenient: bool = False
    redefinable: bool = False  # as in the REPL
    ignores_packed: Callable[[Position], bool] = lambda at: False
    explain_missing: Callable[[str], str | None] = lambda name: None

    names: ChainMap[str, Symbol] = Factory(ChainMap)
    tags: ChainMap[str, Struct | Integer] = Factory(ChainMap)
    file_depth: int = 1  # how many scopes are open at file scope, which may lie inside a prelude's

    parsed: Parsed = Factory(lambda: Parsed([], [], {}, {}))
    definitions: dict[str, Node] = Factory(dict)  # of the functions in what was parsed
    parameters: dict[Node, Parameters] = Factory(dict)
    specified: dict[Node, CType] = Factory(dict)  # `struct s {...} a, b;` has one node for both

    function_name: str = ""
    body: Body | None = None
    old_style: dict[str, Node] = Factory(dict)  # the declarations between a function's ) and {
    # What must run, where a type was spelled, to fix the lengths of its variable-length arrays.
    lengths: tuple[Expression, ...] = ()
    in_parameters: bool = False
    in_static_initialiser: bool = False
    _last_position: Position = Factory(lambda: Position(SourceFile("", ""), 1))

    def at(self, node: Node) -> Position:
        self._last_position = self.parsed.position(node) or self._last_position
        return self._last_position

    def error(self, node: Node, message: str) -> CompileError:
        return CompileError(self.at(node), message)

    def warn(self, at: Position, message: str) -> None:
        if not self.lenient and not at.file.builtin:
            self.linkage.warnings.append((message, (Location(self.function_name, at),)))

    @contextmanager
    def having(self, **state: object) -> Iterator[None]:
        """Set some fields, and put back what they were on the way out."""
        outer = {name: getattr(self, name) for name in state}
        for name, value in state.items():
            setattr(self, name, value)
        try:
            yield
        finally:
            for name, value in outer.items():
                setattr(self, name, value)

    def scope(self) -> AbstractContextManager[None]:
        return self.having(names=self.names.new_child(), tags=self.tags.new_child())

    @property
    def at_file_scope(self) -> bool:
        return len(self.names.maps) == self.file_depth

    @property
    def file_names(self) -> MutableMapping[str, Symbol]:
        return self.names.maps[-self.file_depth]

    @property
    def current_body(self) -> Body:
        assert self.body is not None
        return self.body

    def type_names(self) -> list[str]:
        return [
            name
            for name, symbol in self.names.items()
            if isinstance(symbol, Typedef) or (isinstance(symbol, Refused) and symbol.is_type)
        ]

    def expression(self, node: Node) -> Expression:
        if type(node) not in self.rules:
            raise unsupported(self.at(node), f"{type(node).__name__} in an expression")
        typed = self.rules[type(node)](self, node, self.at(node))
        typed.written = node
        return typed

    def value(self, node: Node) -> Expression:
        return value_of(self.types, self.expression(node))


def constant_expression(unit: Unit, node: Node, what: str) -> int:
    value = unit.value(node)
    number = fold(value)
    if not isinstance(value.type, Integer) or number is None:
        raise unit.error(node, f"{what} must be an integer constant")
    return int(number)


def constant_range(unit: Unit, node: Node, what: str) -> range:
    """`low ... high`, or one constant."""
    ends = (node.left, node.right) if getattr(node, "op", "") == "..." else (node,)
    numbers = [constant_expression(unit, each, what) for each in ends]
    if numbers[-1] - numbers[0] >= _MAX_RANGE:
        raise Unsupported(unit.at(node), f"a range of over {_MAX_RANGE:,} is not supported")
    return range(numbers[0], numbers[-1] + 1)


def static_assertion(unit: Unit, node: Node) -> None:
    if not constant_expression(unit, node.cond, "a static assertion"):
        text = node.message and node.message.value
        raise unit.error(node, f"static assertion failed: {text}")
