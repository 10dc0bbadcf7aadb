"""What looks like a call, but is worked out while typing: offsetof, va_arg and their kin."""

import math
from collections.abc import Callable, Mapping

from pycparser import c_ast

from emu.c import tree
from emu.c.constants import fold
from emu.c.errors import CompileError, Position, unsupported
from emu.c.sema import conversions, operators
from emu.c.sema.context import Unit, constant_expression
from emu.c.sema.conversions import convert
from emu.c.sema.declarators import declared_type
from emu.c.syntax.parser import Node
from emu.c.tree import Constant, Expression
from emu.ctype import Floating, Integer, Pointer, Struct, innermost, spell


def _offsetof(unit: Unit, nodes: list[Node], at: Position) -> Expression:
    def designated(node: Node, base: Expression) -> Expression:
        if isinstance(node, c_ast.ArrayRef):
            array = conversions.value_of(unit.types, designated(node.name, base))
            element = operators.binary(unit, "+", array, unit.value(node.subscript), at)
            return operators.dereference(element, at)
        if isinstance(node, c_ast.StructRef):
            base, node = designated(node.name, base), node.field
        return operators.member(unit, base, node.name, at)

    null = Constant(unit.types.pointer(declared_type(unit, nodes[0])), at, 0)
    member = designated(nodes[1], operators.dereference(null, at))
    return convert(tree.AddressOf(unit.types.void_pointer, at, member), unit.types.size_t)


def _va_list(unit: Unit, node: Node, at: Position) -> tuple[Expression, Pointer]:
    cursor = unit.expression(node)
    ctype = operators.modifiable(unit, cursor)
    if not isinstance(ctype, Pointer):
        raise CompileError(at, f"{spell(ctype)} is not a va_list")
    return cursor, ctype


def _va_start(unit: Unit, nodes: list[Node], at: Position) -> Expression:
    cursor, ctype = _va_list(unit, nodes[0], at)
    return tree.Assign(ctype, at, cursor, tree.FirstVariadic(ctype, at))


def _va_arg(unit: Unit, nodes: list[Node], at: Position) -> Expression:
    (cursor, ctype), wanted = _va_list(unit, nodes[0], at), declared_type(unit, nodes[1])
    if not isinstance(wanted, Integer | Pointer | Floating | Struct):
        raise CompileError(at, f"va_arg cannot take {spell(wanted)}")
    one = Constant(unit.types.int, at, 1)
    advanced = tree.Offset(ctype, at, tree.Previous(ctype, at), one, 1, checked=False)
    return tree.Variadic(wanted, at, tree.Assign(ctype, at, cursor, advanced, True, True))


def _alignof(unit: Unit, nodes: list[Node], at: Position) -> Expression:
    """GNU's gives what an object gets by itself, which on i386 is more than inside a struct."""
    operand = getattr(nodes[0], "expr", nodes[0])
    it = None if isinstance(operand, c_ast.Typename) else unit.expression(operand)
    ctype = it.type if it else declared_type(unit, operand)
    align, ctype = ctype.align, innermost(ctype)
    if isinstance(it, tree.MemberOf):
        align = 1 if it.field.packed else align
    elif isinstance(ctype, Integer | Floating) and ctype.size == 8:
        align = max(align, 8)
    if isinstance(it, tree.Named):
        align = max(align, it.variable.align)
    return Constant(unit.types.size_t, at, align)


def _types_compatible(unit: Unit, nodes: list[Node], at: Position) -> Expression:
    """Each type comes inside a sizeof, so that it parses. Its own const does not count."""
    left, right = (conversions.as_const(declared_type(unit, each.expr)) for each in nodes)
    return Constant(unit.types.int, at, int(conversions.compatible(left, right, exactly=True)))


def _refuse(unit: Unit, nodes: list[Node], at: Position) -> Expression:
    raise unsupported(at, str(getattr(nodes[0], "value", "this")).strip('"'))


def _is_constant(unit: Unit, nodes: list[Node], at: Position) -> Expression:
    return Constant(unit.types.int, at, int(fold(unit.value(nodes[0])) is not None))


def _choose(unit: Unit, nodes: list[Node], at: Position) -> Expression:
    return unit.expression(nodes[1 if constant_expression(unit, nodes[0], "the choice") else 2])


def compared_literals(unit: Unit, call: tree.Call) -> Expression | None:
    """A compiler works out strcmp of two literals itself, and gives -1, 0 or 1 where libc would
    give the difference."""
    name = call.routine.name if call.routine else ""
    if name not in ("strcmp", "strncmp") or len(call.arguments) != 2 + (name == "strncmp"):
        return None
    limit, texts = fold(call.arguments[2]) if name == "strncmp" else math.inf, []
    for it in call.arguments[:2]:
        while isinstance(it, tree.Convert | tree.AddressOf):
            it = tree.operands(it)[0]
        if not isinstance(it, tree.StringLiteral) or limit is None:
            return None
        texts.append(it.data[: int(min(limit, it.data.index(0)))])
    if unit.linkage.standard(name) is not call.routine:
        return None
    return Constant(call.type, call.at, (texts[0] > texts[1]) - (texts[0] < texts[1]))


Rule = Callable[[Unit, list[Node], Position], Expression]

# Each with the number of its arguments.
BUILTINS: Mapping[str, tuple[Rule, int]] = {
    "offsetof": (_offsetof, 2),
    "__builtin_va_start": (_va_start, 1),
    "__builtin_va_arg": (_va_arg, 2),
    "__builtin_alignof": (_alignof, 1),
    "__builtin_compatible": (_types_compatible, 2),
    "__builtin_refuse": (_refuse, 1),
    "__builtin_constant_p": (_is_constant, 1),
    "__builtin_choose_expr": (_choose, 3),
    "__builtin_nanf": (lambda unit, nodes, at: Constant(unit.types.float, at, math.nan), 1),
}
