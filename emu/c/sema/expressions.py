"""Expressions. Functions are named for the grammar's rules."""

from collections.abc import Callable, Mapping

from pycparser import c_ast

from emu import floats
from emu.c import tree
from emu.c.errors import CompileError, Position
from emu.c.sema import conversions, operators
from emu.c.sema.builtins import BUILTINS, compared_literals
from emu.c.sema.context import Refused, Typedef, Unit
from emu.c.sema.conversions import compatible, convert, is_complete
from emu.c.sema.declarations import implicit_declaration, require_storable
from emu.c.sema.declarators import declared_type, type_with_lengths
from emu.c.sema.initialisers import typed_initialiser
from emu.c.sema.statements import statement_expression
from emu.c.sema.undeclared import incomplete
from emu.c.symbols import Variable
from emu.c.syntax import tokens
from emu.c.syntax.parser import Node
from emu.c.tree import Constant, Expression, StringLiteral, bit_field
from emu.ctype import Array, CType, Field, Floating, Function, Pointer, Struct, is_void, spell
from emu.types import Types


def _text_literal(types: Types, data: bytes, at: Position) -> Expression:
    return StringLiteral(Array(types.char, len(data) + 1), at, data + b"\0")


def _literal(unit: Unit, node: Node, at: Position) -> Expression:
    types, text = unit.types, node.value
    if text[0] == '"':
        return _text_literal(types, tokens.literal_bytes(text, at), at)
    if text[0] == "'":
        return Constant(types.int, at, tokens.character_value(text, at, types.char.signed))
    if text[-1] == '"':
        return _wide_text(types, text, at)
    if tokens.is_floating(text):
        value, suffix = tokens.floating_literal(text, at)
        floating = {"f": types.float, "l": types.long_double}.get(suffix, types.double)
        return Constant(floating, at, floats.rounded(floating, value))
    number, suffix = tokens.integer_literal(text, at)
    ladder = (types.int, types.uint, types.long, types.ulong, types.llong, types.ullong)
    for ctype in ladder[2 * suffix.count("l") :]:
        # Without a u, only octal and hexadecimal literals may turn out unsigned.
        allowed = not ctype.signed if "u" in suffix else ctype.signed or text[0] == "0"
        if allowed and number <= ctype.max:
            return Constant(ctype, at, number)
    return Constant(types.ullong, at, number)


def _wide_text(types: Types, text: str, at: Position) -> Expression:
    wide = {"L": types.wchar_t, "u": types.ushort, "U": types.uint}[text[0]]
    characters = tokens.literal_bytes(text, at).decode(errors="replace") + "\0"
    data = characters.encode(f"utf-{wide.bits}-{'be' if types.target.big_endian else 'le'}")
    return StringLiteral(Array(wide, len(data) // wide.size), at, data)


def _identifier(unit: Unit, node: Node, at: Position, is_called: bool = False) -> Expression:
    symbol = unit.names.get(node.name)
    match symbol:
        case Variable():
            return tree.Named(symbol.type, at, symbol)
        case Constant():
            return Constant(symbol.type, at, symbol.value)
        case Typedef():
            raise CompileError(at, f"{node.name} is a type, not a value")
        case Refused():
            raise symbol.error
        case None if node.name == "__func__":
            return _text_literal(unit.types, unit.function_name.encode(), at)
    routine = symbol or implicit_declaration(unit, node.name, at, is_called=is_called)
    ctype = routine.type if routine.prototyped else routine.type._replace(parameters=None)
    return tree.Designator(ctype, at, routine)


def _unary(unit: Unit, node: Node, at: Position) -> Expression:
    symbol, types = node.op, unit.types
    if symbol in ("sizeof", "_Alignof"):
        return _size_or_alignment(unit, node, at)
    if symbol == "&":
        place = unit.expression(node.expr)
        if not isinstance(place, (*tree.PLACES, tree.Designator)) or bit_field(place):
            raise CompileError(at, "& needs an object, and not a bit-field")
        if isinstance(place, tree.Named):
            place.variable.addressed = True
        return tree.AddressOf(types.pointer(place.type), at, place)
    if symbol.lstrip("p") in ("++", "--"):
        step = Constant(types.int, at, 1)
        return operators.update(
            unit, unit.expression(node.expr), symbol[-1], step, symbol[0] == "p"
        )
    if symbol == "*":
        return operators.dereference(unit.value(node.expr), at)
    if symbol == "!":
        return operators.binary(
            unit, "==", operators.condition(unit, node.expr), Constant(types.int, at, 0), at
        )
    operand = unit.value(node.expr)
    if isinstance(operand.type, Floating) and symbol != "~":
        # Not from 0, which would lose the sign of -0.0.
        return operators.binary(unit, "*", Constant(types.int, at, int(f"{symbol}1")), operand, at)
    operand = operators.promoted(unit, operand, f"unary {symbol}")
    if symbol == "~":
        return operators.binary(unit, "^", operand, Constant(types.int, at, -1), at)
    return operators.binary(unit, symbol, Constant(types.int, at, 0), operand, at)


def _size_or_alignment(unit: Unit, node: Node, at: Position) -> Expression:
    lengths: list[Expression] = []
    if isinstance(node.expr, c_ast.Typename):
        ctype, lengths = type_with_lengths(unit, node.expr)
    elif bit_field(operand := unit.expression(node.expr)):
        raise CompileError(at, "a bit-field has no size in bytes")
    else:
        ctype = operand.type
    if not is_complete(ctype) and not is_void(ctype):
        raise incomplete(unit, ctype, at, f"the incomplete type {spell(ctype)} has no size")
    if node.op == "_Alignof":
        return Constant(unit.types.size_t, at, ctype.align)
    return _after(lengths, operators.size_of(unit, ctype, at))


def _binary(unit: Unit, node: Node, at: Position) -> Expression:
    if node.op in ("&&", "||"):
        left, right = operators.condition(unit, node.left), operators.condition(unit, node.right)
        return tree.Binary(unit.types.int, at, node.op, left, right)
    return operators.binary(unit, node.op, unit.value(node.left), unit.value(node.right), at)


def _assignment(unit: Unit, node: Node, at: Position) -> Expression:
    place, value = unit.expression(node.lvalue), unit.value(node.rvalue)
    if node.op != "=":
        return operators.update(unit, place, node.op[:-1], value, yields_previous=False)
    held = operators.modifiable(unit, place)
    return tree.Assign(held, at, place, operators.assigned(unit, value, place.type))


def _conditional(unit: Unit, node: Node, at: Position) -> Expression:
    test, yes, no = (
        operators.condition(unit, node.cond),
        unit.value(node.iftrue),
        unit.value(node.iffalse),
    )
    return operators.conditional(unit, test, yes, no, at)


def _cast(unit: Unit, node: Node, at: Position) -> Expression:
    ctype, lengths = type_with_lengths(unit, node.to_type)
    value = unit.value(node.expr)
    if isinstance(ctype, Pointer) and isinstance(ctype.to, Struct):
        _allow_container_of(value)
    return _after(lengths, convert(value, ctype, cast=True))


def _allow_container_of(pointer: Expression) -> None:
    """A walk of an intrusive list ends on an entry made from the head, which is never read."""
    while isinstance(pointer, tree.Convert):
        pointer = pointer.operand
    if isinstance(pointer, tree.Offset) and pointer.scale == -1:
        pointer.checked = False


def _subscript(unit: Unit, node: Node, at: Position) -> Expression:
    base, index = unit.value(node.name), unit.value(node.subscript)
    if not any(isinstance(each.type, Pointer) for each in (base, index)):
        raise CompileError(at, f"{spell(base.type)} is neither an array nor a pointer")
    if isinstance(index.type, Floating):
        raise CompileError(at, f"an index must be an integer, not {spell(index.type)}")
    return operators.dereference(operators.binary(unit, "+", base, index, at), at, subscript=True)


def _member_access(unit: Unit, node: Node, at: Position) -> Expression:
    if node.type == "->":
        struct = operators.dereference(unit.value(node.name), at)
    else:
        struct = unit.expression(node.name)
    if isinstance(struct.type, Struct) and not isinstance(struct, tree.PLACES):
        struct = _temporary(unit, struct.type, struct, at)
    return operators.member(unit, struct, node.field.name, at)


def _comma(unit: Unit, node: Node, at: Position) -> Expression:
    *effects, last = [unit.value(each) for each in node.exprs]
    return _after(effects, last)


def _compound_literal(unit: Unit, node: Node, at: Position) -> Expression:
    return _temporary(unit, declared_type(unit, node.type), node.init, unit.at(node.init))


def _temporary(unit: Unit, ctype: CType, initial: Node | Expression, at: Position) -> Expression:
    if isinstance(initial, Expression):
        initialiser = tree.Initialiser(False, [(Field(None, ctype, 0), initial)])
    else:
        ctype, initialiser = typed_initialiser(unit, ctype, initial)
    require_storable(unit, "a compound literal", ctype, at)
    static = unit.at_file_scope or unit.in_static_initialiser or unit.body is None
    variable = Variable("", ctype, at, static=static, addressed=True)
    if not variable.static:
        unit.current_body.add_local(variable)
    return tree.Temporary(ctype, at, variable, initialiser)


def _generic_selection(unit: Unit, node: Node, at: Position) -> Expression:
    ctype = conversions.unqualified(unit.value(node.expr).type)
    for each in sorted(node.associations, key=lambda each: each.type is None):
        if each.type is None or compatible(ctype, declared_type(unit, each.type), exactly=True):
            return unit.expression(each.expr)
    raise CompileError(at, f"_Generic has no case for {spell(ctype)}")


def _call(unit: Unit, node: Node, at: Position) -> Expression:
    nodes = node.args.exprs if node.args else []
    name = node.name.name if isinstance(node.name, c_ast.ID) else ""
    if name in BUILTINS and len(nodes) == BUILTINS[name][1]:
        return BUILTINS[name][0](unit, nodes, at)
    called = _identifier(unit, node.name, at, True) if name else unit.expression(node.name)
    called.written = node.name
    callee = conversions.value_of(unit.types, called)
    function = callee.type.to if isinstance(callee.type, Pointer) else None
    if not isinstance(function, Function):
        raise CompileError(at, f"{spell(callee.type)} is not a function")
    named = len(nodes if function.parameters is None else function.parameters)
    if len(nodes) < named or (len(nodes) > named and not function.variadic):
        problem = f"takes {named} {'argument' if named == 1 else 'arguments'}, not {len(nodes)}"
        raise CompileError(at, f"{spell(function, name)} {problem}")
    arguments = [unit.value(each) for each in nodes]
    for index, value in enumerate(arguments):
        if function.parameters and index < named:
            arguments[index] = operators.assigned(unit, value, function.parameters[index])
        else:
            arguments[index] = operators.passed(unit, value)
    if name == "setjmp" and unit.body:
        unit.body.routine.calls_setjmp = True
    call = tree.Call(function.returns, at, callee, arguments)
    return compared_literals(unit, call) or call


def _after(effects: list[Expression], value: Expression) -> Expression:
    for effect in reversed(effects):
        value = tree.Binary(value.type, effect.at, ",", effect, value)
    return value


RULES: Mapping[type, Callable[[Unit, Node, Position], Expression]] = {
    c_ast.Constant: _literal,
    c_ast.ID: _identifier,
    c_ast.UnaryOp: _unary,
    c_ast.BinaryOp: _binary,
    c_ast.Assignment: _assignment,
    c_ast.TernaryOp: _conditional,
    c_ast.Cast: _cast,
    c_ast.ArrayRef: _subscript,
    c_ast.StructRef: _member_access,
    c_ast.FuncCall: _call,
    c_ast.ExprList: _comma,
    c_ast.CompoundLiteral: _compound_literal,
    c_ast.Compound: statement_expression,
    c_ast.GenericSelection: _generic_selection,
}
