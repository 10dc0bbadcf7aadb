"""Typing, first layer: scopes, and the types that declarations spell."""

from abc import ABC, abstractmethod
from collections import ChainMap
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

from attrs import evolve
from pycparser import c_ast

from emu.c import tree
from emu.c.conversions import fold, is_complete, is_void
from emu.c.errors import CompileError, Position, SourceFile, unsupported
from emu.c.parser import Node, Parsed
from emu.ctype import Array, CType, Function, Integer, Member, Opaque, Scalar, Struct, spell
from emu.layout import lay_out
from emu.types import Types


class Typedef(NamedTuple):
    type: CType


Symbol = tree.Variable | tree.Routine | tree.Constant | Typedef


class Declarators(ABC):
    def __init__(
        self, types: Types, *, lenient: bool, ignores_packed: Callable[[Position], bool]
    ) -> None:
        self.types, self.lenient, self._ignores_packed = types, lenient, ignores_packed
        self.names: ChainMap[str, Symbol] = ChainMap()
        self.tags: ChainMap[str, Struct | Integer] = ChainMap()
        self.parsed = Parsed([], [], set())
        self._last_position = Position(SourceFile("", ""), 1)
        # `struct s {...} a, b;` shares one node between its declarators.
        self._specified: dict[Node, CType] = {}
        self._integers = {
            (ctype.name.removeprefix("unsigned ").removeprefix("signed "), sign): ctype
            for signed, unsigned in (
                (types.schar, types.uchar),
                (types.short, types.ushort),
                (types.int, types.uint),
                (types.long, types.ulong),
                (types.llong, types.ullong),
            )
            for sign, ctype in (("", signed), ("signed", signed), ("unsigned", unsigned))
        } | {("char", ""): types.char, ("_Bool", ""): types.bool}

    @abstractmethod
    def value(self, node: Node) -> tree.Expression: ...

    def at(self, node: Node) -> Position:
        self._last_position = self.parsed.position(node) or self._last_position
        return self._last_position

    def error(self, node: Node, message: str) -> CompileError:
        return CompileError(self.at(node), message)

    @contextmanager
    def scope(self) -> Iterator[None]:
        outer = self.names, self.tags
        self.names, self.tags = self.names.new_child(), self.tags.new_child()
        try:
            yield
        finally:
            self.names, self.tags = outer

    def type_names(self) -> list[str]:
        return [name for name, symbol in self.names.items() if isinstance(symbol, Typedef)]

    def constant_expression(self, node: Node, what: str) -> int:
        value = self.value(node)
        number = fold(value) if isinstance(value.type, Integer) else None
        if number is None:
            raise self.error(node, f"{what} must be an integer constant")
        return number

    def static_assertion(self, node: Node) -> None:
        if not self.constant_expression(node.cond, "a static assertion"):
            raise self.error(
                node, f"static assertion failed: {node.message and node.message.value}"
            )

    def typedef(self, node: Node) -> None:
        ctype = self.declared_type(node.type)
        if isinstance(ctype, Scalar):
            ctype = evolve(ctype, alias=node.name)
        elif isinstance(ctype, Struct) and ctype.tag is None:
            ctype.alias = ctype.alias or node.name
        self.names[node.name] = Typedef(ctype)

    def declared_type(self, node: Node) -> CType:
        match node:
            case c_ast.Typename():
                return self.declared_type(node.type)
            case c_ast.TypeDecl():
                return _qualified(self.declared_type(node.type), node.quals)
            case c_ast.PtrDecl():
                return _qualified(self.types.pointer(self.declared_type(node.type)), node.quals)
            case c_ast.ArrayDecl():
                return self._array(node)
            case c_ast.FuncDecl():
                return self._function(node)
            case c_ast.IdentifierType():
                return self._named_type(node)
            case c_ast.Struct() | c_ast.Union() | c_ast.Enum():
                if node not in self._specified:
                    specify = self._enum if isinstance(node, c_ast.Enum) else self._struct_or_union
                    self._specified[node] = specify(node)
                return self._specified[node]
        raise unsupported(self.at(node), type(node).__name__)

    def _named_type(self, node: Node) -> CType:
        words = list(node.names)
        if isinstance(symbol := self.names.get(words[0]), Typedef):
            return symbol.type
        simple = {"void": self.types.void, "double": self.types.double}
        simple["float"] = Opaque(name="float", size=4, align=4)
        if len(words) == 1 and words[0] in simple:
            return simple[words[0]]
        if "double" in words:
            raise unsupported(self.at(node), "floating point (long double)")
        sign = " ".join(word for word in words if word in ("signed", "unsigned"))
        base = " ".join(word for word in words if word not in ("signed", "unsigned", "int"))
        if (base or "int", sign) not in self._integers:
            raise self.error(node, f"{' '.join(words)} is not a type")
        return self._integers[base or "int", sign]

    def _array(self, node: Node) -> Array:
        element = self.declared_type(node.type)
        if not is_complete(element) or isinstance(element, Function):
            raise self.error(node, f"an array cannot hold {spell(element)}")
        if node.dim is None:
            return Array(element, None)
        length = fold(self.value(node.dim))
        if length is None:
            raise unsupported(self.at(node), "a variable-length array")
        if not 0 <= length * max(element.size, 1) <= self.types.ptrdiff_t.max:
            raise self.error(node, f"an array cannot have {length} elements")
        return Array(element, length)

    def parameter_type(self, node: Node) -> CType:
        if isinstance(node, c_ast.ID):
            raise self.error(
                node, f"{node.name} is not a type, and K&R parameters are not supported"
            )
        if isinstance(node.type, c_ast.ArrayDecl):
            return self.types.pointer(self.declared_type(node.type.type))
        ctype = self.declared_type(node.type)
        if isinstance(ctype, Array | Function):
            return self.types.pointer(ctype.element if isinstance(ctype, Array) else ctype)
        return ctype

    def _function(self, node: Node) -> Function:
        returns = self.declared_type(node.type)
        if isinstance(returns, Array | Function):
            raise self.error(node, f"a function cannot return {spell(returns)}")
        if node.args is None:
            return Function(returns, None)
        named = [each for each in node.args.params if not isinstance(each, c_ast.EllipsisParam)]
        parameters = tuple(map(self.parameter_type, named))
        if len(parameters) == 1 and is_void(parameters[0]):
            parameters = ()
        return Function(returns, parameters, variadic=len(named) < len(node.args.params))

    def _struct_or_union(self, node: Node) -> Struct:
        union = isinstance(node, c_ast.Union)
        known = (self.tags if node.decls is None else self.tags.maps[0]).get(node.name)
        struct = known or Struct(node.name, union=union)
        if not isinstance(struct, Struct) or struct.union != union:
            raise self.error(node, f"the tag {node.name} already names another kind of type")
        if node.name and not known:
            self.tags[node.name] = struct
        if node.decls is None:
            return struct
        if struct.complete:
            raise self.error(node, f"{spell(struct)} is defined twice")
        members = [member for each in node.decls if (member := self._member(each))]
        packed = self.parsed.is_packed(node) and not self._ignores_packed(self.at(node))
        try:
            return lay_out(struct, members, self.types.target, packed)
        except ValueError as problem:
            raise self.error(node, str(problem)) from None

    def _member(self, node: Node) -> Member | None:
        if isinstance(node, c_ast.StaticAssert):
            self.static_assertion(node)
            return None
        ctype = self.declared_type(node.type)
        if isinstance(ctype, Function) or is_void(ctype):
            raise self.error(node, f"a member cannot have the type {spell(ctype)}")
        if node.bitsize is not None:
            return Member(node.name, ctype, self.constant_expression(node.bitsize, "a width"))
        anonymous = isinstance(ctype, Struct) and ctype.tag is None
        return Member(node.name, ctype) if node.name or anonymous else None

    def _enum(self, node: Node) -> Integer:
        types = self.types
        if node.values is None:
            known = self.tags.get(node.name)
            if not isinstance(known, Integer):
                raise self.error(node, f"enum {node.name} is not defined")
            return known
        numbers = [-1]
        for each in node.values.enumerators:
            number = numbers[-1] + 1
            if each.value is not None:
                number = self.constant_expression(each.value, "an enumerator")
            numbers.append(number)
            ctype = _first_that_holds([number], types.int, types.uint, types.llong, types.ullong)
            self.names[each.name] = tree.Constant(ctype, self.at(each), number)
        # GCC and clang prefer unsigned; MSVC always takes int.
        first = types.int if types.target.bit_fields == "microsoft" else types.uint
        ctype = _first_that_holds(numbers[1:], first, types.int, types.ullong, types.llong)
        if node.name:
            self.tags[node.name] = ctype = evolve(ctype, alias=f"enum {node.name}")
        return ctype


def _first_that_holds(numbers: list[int], *candidates: Integer) -> Integer:
    fitting = (c for c in candidates if c.min <= min(numbers) and max(numbers) <= c.max)
    return next(fitting, candidates[-1])


def _qualified(ctype: CType, qualifiers: list[str]) -> CType:
    if isinstance(ctype, Scalar) and "const" in (qualifiers or ()):
        return evolve(ctype, const=True)
    return ctype
