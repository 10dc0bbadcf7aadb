"""The types that declarations spell: declarators, then struct, union and enum specifiers and
the attributes that shape them."""

from collections.abc import Iterable
from typing import cast

from attrs import evolve
from pycparser import c_ast

from emu.c import tree
from emu.c.constants import fold
from emu.c.errors import CompileError, unsupported
from emu.c.sema.context import (
    Parameters,
    Refused,
    Typedef,
    Unit,
    constant_expression,
    static_assertion,
)
from emu.c.sema.conversions import as_const, convert, is_complete, unqualified
from emu.c.sema.undeclared import incomplete
from emu.c.symbols import Extent, Variable, VariableArray
from emu.c.syntax.dialect import Attribute
from emu.c.syntax.parser import Node, parse
from emu.c.syntax.tokens import tokens_of
from emu.c.tree import Expression
from emu.ctype import Array, CType, Function, Integer, Member, Struct, is_void, spell
from emu.layout import lay_out

MAX_ALIGNMENT = 4096

# Any other changes only warnings, optimisation or linking.
_REFUSED_ATTRIBUTES = (
    *("alias", "cleanup", "gcc_struct", "ifunc", "mode", "ms_struct", "scalar_storage_order"),
    *("transparent_union", "vector_size", "weakref"),
)

# The name in `Types` of each basic type, by its words in any order.
_SPELLINGS = {name: name for name in ("void", "char", "float", "double")}
_SPELLINGS |= {"_Bool": "bool", "long double": "long_double"}
_SPELLINGS |= {"signed char": "schar", "unsigned char": "uchar"}
_SPELLINGS |= {
    f"{sign} {size} {last}": f"u{name}" if sign == "unsigned" else name
    for size, name in (("short", "short"), ("", "int"), ("long", "long"), ("long long", "llong"))
    for sign in ("", "signed", "unsigned")
    for last in ("", "int")
}
_BASIC_TYPES = {tuple(sorted(words.split())): name for words, name in _SPELLINGS.items()}


def type_with_lengths(unit: Unit, node: Node) -> tuple[CType, list[Expression]]:
    with unit.having(lengths=()):
        return declared_type(unit, node), list(unit.lengths)


def declared_type(unit: Unit, node: Node) -> CType:
    match node:
        case c_ast.Typename():
            return declared_type(unit, node.type)
        case c_ast.TypeDecl():
            return _qualified(declared_type(unit, node.type), node.quals)
        case c_ast.PtrDecl():
            return _qualified(unit.types.pointer(declared_type(unit, node.type)), node.quals)
        case c_ast.ArrayDecl():
            return _array(unit, node)
        case c_ast.FuncDecl():
            return _function(unit, node)
        case c_ast.IdentifierType():
            return _named_type(unit, node)
        case c_ast.TypeOf() if isinstance(node.expr, c_ast.Typename):
            return declared_type(unit, node.expr)
        case c_ast.TypeOf():
            it = unit.expression(node.expr)
            return it.type if isinstance(it, tree.PLACES) else unqualified(it.type)
        case c_ast.Struct() | c_ast.Union() | c_ast.Enum():
            if node not in unit.specified:
                specify = _enumeration if isinstance(node, c_ast.Enum) else _struct_or_union
                unit.specified[node] = specify(unit, node)
            return unit.specified[node]
    raise unsupported(unit.at(node), type(node).__name__)


def _qualified(ctype: CType, qualifiers: list[str]) -> CType:
    return as_const(ctype) if "const" in (qualifiers or ()) else ctype


def _named_type(unit: Unit, node: Node) -> CType:
    words = node.names
    symbol = unit.names.get(words[0])
    if isinstance(symbol, Variable):  # `node *node, *other;` goes on with the type that it hid
        symbols = (scope.get(words[0]) for scope in unit.names.maps)
        symbol = next((each for each in symbols if isinstance(each, Typedef)), None)
    if isinstance(symbol, Typedef) and len(words) == 1:
        return symbol.type
    if isinstance(symbol, Refused):
        raise symbol.error
    for word in {"_Complex", "__int128"}.intersection(words):
        raise unsupported(unit.at(node), word)
    if (name := _BASIC_TYPES.get(tuple(sorted(words)))) is None:
        raise unit.error(node, f"{' '.join(words)} is not a type")
    return cast(CType, getattr(unit.types, name))


def _array(unit: Unit, node: Node) -> Array:
    element = declared_type(unit, node.type)
    if not is_complete(element) or isinstance(element, Function):
        raise incomplete(unit, element, unit.at(node), f"an array cannot hold {spell(element)}")
    if node.dim is None:
        return Array(element, None)
    if isinstance(node.dim, c_ast.ID) and node.dim.name == "*":
        return _variable_array(element, Extent(static=False))
    value = unit.value(node.dim)
    if not isinstance(value.type, Integer):
        raise unit.error(node, f"an array's length must be an integer, not {spell(value.type)}")
    if (length := fold(value)) is None:
        if unit.body is None and not unit.in_parameters:
            raise unit.error(node, "outside a function, an array's length must be a constant")
        extent = Extent(static=unit.at_file_scope and not unit.in_parameters)
        value = convert(value, unit.types.llong)
        unit.lengths += (tree.SetLength(unit.types.void, value.at, extent, value),)
        return _variable_array(element, extent)
    if not 0 <= length * max(element.size, 1) <= unit.types.ptrdiff_t.max:
        raise unit.error(node, f"an array cannot have {length} elements")
    return (VariableArray if isinstance(element, VariableArray) else Array)(element, int(length))


def _variable_array(element: CType, extent: Extent) -> VariableArray:
    array = VariableArray(element, None)
    array.extent = extent
    return array


def _parameter(unit: Unit, node: Node) -> Variable:
    if isinstance(node, c_ast.ID):  # with no declaration, as before 1989
        if node.name in unit.old_style:
            return _parameter(unit, unit.old_style[node.name])
        return Variable(node.name, unit.types.int, unit.at(node), static=False)
    if isinstance(node.type, c_ast.ArrayDecl):
        element = declared_type(unit, node.type.type)
        if isinstance(element, Array) and not is_complete(element):
            raise unit.error(node, "only the first length of an array may be left out")
        ctype: CType = unit.types.pointer(element)
    else:
        ctype = declared_type(unit, node.type)
    if isinstance(ctype, Array | Function):
        ctype = unit.types.pointer(ctype.element if isinstance(ctype, Array) else ctype)
    variable = Variable(node.name or "", ctype, unit.at(node), static=False)
    if variable.name:
        unit.names[variable.name] = variable
    return variable


def _function(unit: Unit, node: Node) -> Function:
    returns = declared_type(unit, node.type)
    if isinstance(returns, Array | Function):
        raise unit.error(node, f"a function cannot return {spell(returns)}")
    nodes = node.args.params if node.args else []
    named = [each for each in nodes if not isinstance(each, c_ast.EllipsisParam)]
    with unit.having(names=unit.names.new_child(), lengths=(), in_parameters=True):
        variables = [_parameter(unit, each) for each in named]
        if len(variables) == 1 and is_void(variables[0].type):
            variables = []
        unit.parameters[node] = Parameters(variables, list(unit.lengths))
    if node.args is None:
        return Function(returns, None)
    return Function(returns, tuple(each.type for each in variables), len(named) < len(nodes))


def _struct_or_union(unit: Unit, node: Node) -> Struct:
    union = isinstance(node, c_ast.Union)
    known = (unit.tags if node.decls is None else unit.tags.maps[0]).get(node.name)
    if node.decls is not None and isinstance(known, Struct) and known.complete:
        if not unit.redefinable:
            raise unit.error(node, f"{spell(known)} is defined twice")
        known = None
    struct = known or Struct(node.name, union=union)
    if not isinstance(struct, Struct) or struct.union != union:
        raise unit.error(node, f"the tag {node.name} already names another kind of type")
    if node.name and not known:
        unit.tags[node.name] = struct
    if node.decls is None:
        return struct
    attributes, pack = unit.parsed.of_body(node)
    members = [member for each in node.decls if (member := _member(unit, each))]
    packed, align = has_attribute(attributes, "packed"), alignment(unit, attributes, [])
    if unit.ignores_packed(unit.at(node)):
        packed, pack = False, None
    try:
        return lay_out(struct, members, unit.types.target, packed, pack=pack, align=align)
    except ValueError as problem:
        raise unit.error(node, str(problem)) from None


def _member(unit: Unit, node: Node) -> Member | None:
    if isinstance(node, c_ast.StaticAssert):
        static_assertion(unit, node)
        return None
    ctype, attributes = declared_type(unit, node.type), unit.parsed.of_declarator(node)
    if isinstance(ctype, Function) or is_void(ctype):
        raise unit.error(node, f"a member cannot have the type {spell(ctype)}")
    if isinstance(ctype, VariableArray):
        raise unsupported(unit.at(node), "a variable-length array in a struct")
    bits = None if node.bitsize is None else constant_expression(unit, node.bitsize, "a width")
    if not node.name and bits is None and not (isinstance(ctype, Struct) and ctype.tag is None):
        return None
    if isinstance(ctype, Struct) and not ctype.complete:
        problem = f"{node.name} has the incomplete type {spell(ctype)}"
        raise incomplete(unit, ctype, unit.at(node), problem)
    align = alignment(unit, attributes, node.align)
    return Member(node.name, ctype, bits, align, has_attribute(attributes, "packed"))


def _enumeration(unit: Unit, node: Node) -> Integer:
    types = unit.types
    # GCC and clang prefer unsigned; MSVC always takes int.
    candidates = [types.int if types.target.bit_fields == "microsoft" else types.uint, types.int]
    numbers = [-1]
    if node.values is None:
        known = unit.tags.get(node.name, evolve(candidates[0], alias=f"enum {node.name}"))
        if not isinstance(known, Integer):
            raise unit.error(node, f"the tag {node.name} already names another kind of type")
        return known
    for each in node.values.enumerators:
        number = numbers[-1] + 1
        if each.value is not None:
            number = constant_expression(unit, each.value, "an enumerator")
        numbers.append(number)
        ctype = _first_that_holds([number], types.int, types.uint, types.llong, types.ullong)
        unit.names[each.name] = tree.Constant(ctype, unit.at(each), number)
    if has_attribute(unit.parsed.of_body(node)[0], "packed"):
        candidates[:0] = [types.uchar, types.schar, types.ushort, types.short]
    ctype = _first_that_holds(numbers[1:], *candidates, types.ullong, types.llong)
    if node.name:
        unit.tags[node.name] = ctype = evolve(ctype, alias=f"enum {node.name}")
    return ctype


def _first_that_holds(numbers: list[int], *candidates: Integer) -> Integer:
    fitting = (c for c in candidates if c.min <= min(numbers) and max(numbers) <= c.max)
    return next(fitting, candidates[-1])


def has_attribute(attributes: Iterable[Attribute], name: str) -> bool:
    return any(each.name == name for each in attributes)


def alignment(unit: Unit, attributes: list[Attribute], specifiers: list[Node]) -> int:
    """What `aligned` and `_Alignas` ask for."""
    asked = []
    for each in attributes:
        if each.name in _REFUSED_ATTRIBUTES:
            raise unsupported(each.token.at, f"the attribute {each.name}")
        if each.name == "aligned":
            asked.append((attribute_number(unit, each) if each.arguments else 16, each.token.at))
    for node in (each.alignment for each in specifiers or ()):
        if isinstance(node, c_ast.Typename):
            asked.append((declared_type(unit, node).align, unit.at(node)))
        else:
            asked.append((constant_expression(unit, node, "an alignment") or 1, unit.at(node)))
    for number, at in asked:
        if number & (number - 1) or not 0 < number <= MAX_ALIGNMENT:
            raise CompileError(at, f"an alignment must be a power of two, up to {MAX_ALIGNMENT}")
    return max((number for number, _ in asked), default=1)


def attribute_number(unit: Unit, attribute: Attribute) -> int:
    tokens = attribute.arguments + tokens_of(";", attribute.token.at)
    with unit.having(parsed=parse(tokens, unit.type_names(), as_block=True)):
        return constant_expression(unit, unit.parsed.nodes[0], f"the number after {attribute.name}")
