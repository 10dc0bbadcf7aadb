"""Typing, second layer: expressions. Methods are named for the grammar's rules."""

from abc import abstractmethod

from pycparser import c_ast

from emu.c import conversions, tokens, tree
from emu.c.arithmetic import COMPARISONS
from emu.c.conversions import assigned, bit_field, convert, fold, is_complete, is_void
from emu.c.declarators import Declarators, Typedef
from emu.c.errors import CompileError, Position, unsupported
from emu.c.parser import Node
from emu.c.tree import Constant, Expression
from emu.ctype import Array, CType, Field, Function, Integer, Pointer, Scalar, Struct, spell


class Expressions(Declarators):
    function_name = ""
    # If set, the syntax that each typed expression came from. The REPL quotes it.
    syntax: dict[Expression, Node] | None = None

    @abstractmethod
    def temporary(self, ctype: CType, initial: Node | Expression, at: Position) -> Expression: ...

    @abstractmethod
    def undeclared_function(self, name: str, at: Position) -> tree.Routine: ...

    def expression(self, node: Node) -> Expression:
        rules = {
            c_ast.Constant: self._constant,
            c_ast.ID: self._identifier,
            c_ast.UnaryOp: self._unary,
            c_ast.BinaryOp: self._binary,
            c_ast.Assignment: self._assignment,
            c_ast.TernaryOp: self._conditional,
            c_ast.Cast: self._cast,
            c_ast.ArrayRef: self._subscript,
            c_ast.StructRef: self._member_access,
            c_ast.FuncCall: self._call,
            c_ast.ExprList: self._comma,
            c_ast.CompoundLiteral: self._compound_literal,
        }
        if type(node) not in rules:
            raise unsupported(self.at(node), f"{type(node).__name__} in an expression")
        typed = rules[type(node)](node, self.at(node))
        if self.syntax is not None:
            self.syntax[typed] = node
        return typed

    def value(self, node: Node) -> Expression:
        return conversions.value_of(self.types, self.expression(node))

    def condition(self, node: Node) -> Expression:
        value = self.value(node)
        if not isinstance(value.type, Integer | Pointer):
            raise CompileError(value.at, f"{spell(value.type)} is neither true nor false")
        return value

    def promoted(self, value: Expression, use: str) -> Expression:
        if not isinstance(value.type, Integer):
            raise CompileError(value.at, f"{use} needs an integer, not {spell(value.type)}")
        return convert(value, conversions.promoted(self.types, value.type))

    def _text(self, data: bytes, at: Position) -> Expression:
        return tree.Text(Array(self.types.char, len(data) + 1), at, data + b"\0")

    def _constant(self, node: Node, at: Position) -> Expression:
        text, types = node.value, self.types
        if text[0] == '"':
            return self._text(tokens.literal_bytes(text, at), at)
        if text[0] == "'":
            return Constant(types.int, at, tokens.character_value(text, at, types.char.signed))
        number, suffix = tokens.integer_literal(text, at)
        ladder = (types.int, types.uint, types.long, types.ulong, types.llong, types.ullong)
        for ctype in ladder[2 * suffix.count("l") :]:
            # Without a u, only octal and hexadecimal literals may turn out unsigned.
            allowed = not ctype.signed if "u" in suffix else ctype.signed or text[0] == "0"
            if allowed and number <= ctype.max:
                return Constant(ctype, at, number)
        return Constant(types.ullong, at, number)

    def _identifier(self, node: Node, at: Position) -> Expression:
        match self.names.get(node.name):
            case tree.Variable() as variable:
                return tree.Named(variable.type, at, variable)
            case tree.Routine() as routine:
                return tree.Designator(routine.type, at, routine)
            case Constant() as enumerator:
                return Constant(enumerator.type, at, enumerator.value)
            case Typedef():
                raise CompileError(at, f"{node.name} is a type, not a value")
        if node.name == "__func__":
            return self._text(self.function_name.encode(), at)
        raise self.undeclared(node.name, at)

    def undeclared(self, name: str, at: Position) -> CompileError:
        return CompileError(at, f"{name} is not declared")

    def _unary(self, node: Node, at: Position) -> Expression:
        symbol, types = node.op, self.types
        if symbol in ("sizeof", "_Alignof"):
            return self._size_or_alignment(node, at)
        if symbol == "&":
            place = self.expression(node.expr)
            if not isinstance(place, (*tree.PLACES, tree.Designator)) or bit_field(place):
                raise CompileError(at, "& needs an object, and not a bit-field")
            return tree.AddressOf(types.pointer(place.type), at, place)
        if symbol.lstrip("p") in ("++", "--"):
            step = Constant(types.int, at, 1)
            return self._update(self.expression(node.expr), symbol[-1], step, symbol[0] == "p")
        if symbol == "*":
            return self._dereference(self.value(node.expr), at)
        if symbol == "!":
            return self.operate("==", self.condition(node.expr), Constant(types.int, at, 0), at)
        operand = self.promoted(self.value(node.expr), f"unary {symbol}")
        if symbol == "~":
            return self.operate("^", operand, Constant(types.int, at, -1), at)
        return self.operate(symbol, Constant(types.int, at, 0), operand, at)

    def _size_or_alignment(self, node: Node, at: Position) -> Expression:
        if isinstance(node.expr, c_ast.Typename):
            ctype = self.declared_type(node.expr)
        elif bit_field(operand := self.expression(node.expr)):
            raise CompileError(at, "a bit-field has no size in bytes")
        else:
            ctype = operand.type
        if not is_complete(ctype) and not is_void(ctype):
            raise CompileError(at, f"the incomplete type {spell(ctype)} has no size")
        return Constant(self.types.size_t, at, ctype.size if node.op == "sizeof" else ctype.align)

    def _dereference(self, pointer: Expression, at: Position) -> Expression:
        if not isinstance(pointer.type, Pointer):
            raise CompileError(at, f"{spell(pointer.type)} is not a pointer")
        return tree.Dereference(pointer.type.to, at, pointer)

    def _binary(self, node: Node, at: Position) -> Expression:
        if node.op in ("&&", "||"):
            left, right = self.condition(node.left), self.condition(node.right)
            return tree.Binary(self.types.int, at, node.op, left, right)
        return self.operate(node.op, self.value(node.left), self.value(node.right), at)

    def operate(self, symbol: str, left: Expression, right: Expression, at: Position) -> Expression:
        a, b, types = left.type, right.type, self.types
        if isinstance(a, Integer) and isinstance(b, Integer):
            if symbol in ("<<", ">>"):
                left = self.promoted(left, symbol)
                return tree.Binary(left.type, at, symbol, left, self.promoted(right, symbol))
            common = conversions.common_type(types, a, b)
            result = types.int if symbol in COMPARISONS else common
            return tree.Binary(result, at, symbol, convert(left, common), convert(right, common))
        if isinstance(a, Integer | Pointer) and isinstance(b, Integer | Pointer):
            if symbol in COMPARISONS:
                left, right = (convert(side, types.size_t) for side in (left, right))
                return tree.Binary(types.int, at, symbol, left, right)
            if symbol == "+" and isinstance(a, Integer):
                return self.operate(symbol, right, left, at)
            if symbol in "+-" and isinstance(a, Pointer) and isinstance(b, Integer):
                return tree.Offset(a, at, left, right, _scale(a, at) * (1 if symbol == "+" else -1))
            if symbol == "-" and isinstance(a, Pointer) and _scale(a, at):
                return tree.Difference(types.ptrdiff_t, at, left, right, _scale(a, at))
        raise CompileError(at, f"{symbol} cannot take {spell(a)} and {spell(b)}")

    def _modifiable(self, place: Expression) -> CType:
        ctype = place.type
        if not isinstance(place, tree.PLACES) or isinstance(ctype, Array | Function):
            raise CompileError(place.at, f"this {spell(ctype)} cannot be assigned to")
        if isinstance(ctype, Scalar) and ctype.const:
            raise CompileError(place.at, f"a {spell(ctype)} cannot be assigned to")
        conversions.value_of(self.types, place)
        return conversions.held_type(self.types, place)

    def _assignment(self, node: Node, at: Position) -> Expression:
        place, value = self.expression(node.lvalue), self.value(node.rvalue)
        if node.op != "=":
            return self._update(place, node.op[:-1], value, yields_previous=False)
        held = self._modifiable(place)
        return tree.Assign(held, at, place, assigned(value, place.type, lenient=self.lenient))

    def _update(
        self, place: Expression, symbol: str, operand: Expression, yields_previous: bool
    ) -> Expression:
        held = self._modifiable(place)
        result = self.operate(symbol, tree.Previous(held, place.at), operand, place.at)
        value = assigned(result, place.type, lenient=self.lenient)
        return tree.Assign(held, place.at, place, value, True, yields_previous)

    def _conditional(self, node: Node, at: Position) -> Expression:
        test, yes, no = self.condition(node.cond), self.value(node.iftrue), self.value(node.iffalse)
        ctype = yes.type
        if isinstance(yes.type, Integer) and isinstance(no.type, Integer):
            ctype = conversions.common_type(self.types, yes.type, no.type)
        elif is_void(no.type) or isinstance(yes.type, Integer):
            ctype = no.type
        elif isinstance(no.type, Pointer) and isinstance(yes.type, Pointer):
            # NULL takes the other side's type; any other void * wins.
            yes_is_null = is_void(yes.type.to) and fold(yes) == 0
            ctype = no.type if yes_is_null or (is_void(no.type.to) and fold(no) != 0) else ctype
        return tree.Conditional(ctype, at, test, convert(yes, ctype), convert(no, ctype))

    def _cast(self, node: Node, at: Position) -> Expression:
        return convert(self.value(node.expr), self.declared_type(node.to_type))

    def _subscript(self, node: Node, at: Position) -> Expression:
        address = self.operate("+", self.value(node.name), self.value(node.subscript), at)
        return self._dereference(address, at)

    def _member_access(self, node: Node, at: Position) -> Expression:
        if node.type == "->":
            struct = self._dereference(self.value(node.name), at)
        else:
            struct = self.expression(node.name)
        field = self._field(struct.type, node.field.name, at)
        if not isinstance(struct, tree.PLACES):
            struct = self.temporary(struct.type, struct, at)
        return tree.MemberOf(field.type, at, struct, field)

    def _field(self, ctype: CType, name: str, at: Position) -> Field:
        field = ctype.find(name) if isinstance(ctype, Struct) else None
        if field is None:
            hint = "; use ->" * (isinstance(ctype, Pointer) and isinstance(ctype.to, Struct))
            raise CompileError(at, f"{spell(ctype)} has no member {name}{hint}")
        return field

    def _comma(self, node: Node, at: Position) -> Expression:
        result = self.value(node.exprs[0])
        for right in map(self.value, node.exprs[1:]):
            result = tree.Binary(right.type, at, ",", result, right)
        return result

    def _compound_literal(self, node: Node, at: Position) -> Expression:
        return self.temporary(self.declared_type(node.type), node.init, self.at(node.init))

    def _call(self, node: Node, at: Position) -> Expression:
        nodes = node.args.exprs if node.args else []
        name = node.name.name if isinstance(node.name, c_ast.ID) else None
        if name == "offsetof":
            null = Constant(self.types.pointer(self.declared_type(nodes[0])), at, 0)
            member = self._member_designator(self._dereference(null, at), nodes[1], at)
            return convert(tree.AddressOf(self.types.void_pointer, at, member), self.types.size_t)
        if name in ("__builtin_va_start", "__builtin_va_arg"):
            return self._variadic_builtin(nodes, at)
        if name and name not in self.names:
            self.names[name] = self.undeclared_function(name, at)
        callee = self.value(node.name)
        function = callee.type.to if isinstance(callee.type, Pointer) else None
        if not isinstance(function, Function):
            raise CompileError(at, f"{spell(callee.type)} is not a function")
        if conversions.is_floating(function.returns):
            raise unsupported(at, f"floating point ({spell(function.returns)})")
        named = len(nodes if function.parameters is None else function.parameters)
        if len(nodes) < named or (len(nodes) > named and not function.variadic):
            problem = f"takes {named} argument{'s' * (named != 1)}, not {len(nodes)}"
            raise CompileError(at, f"{spell(function, name or '')} {problem}")
        arguments = []
        for index, value in enumerate(map(self.value, nodes)):
            if function.parameters and index < named:
                value = assigned(value, function.parameters[index], lenient=self.lenient)
            elif not isinstance(value.type, Pointer | Struct):
                value = self.promoted(value, "an argument")
            arguments.append(value)
        return tree.Call(function.returns, at, callee, arguments, named)

    def _member_designator(self, base: Expression, node: Node, at: Position) -> Expression:
        if isinstance(node, c_ast.ArrayRef):
            array = conversions.value_of(self.types, self._member_designator(base, node.name, at))
            return self._dereference(self.operate("+", array, self.value(node.subscript), at), at)
        if isinstance(node, c_ast.StructRef):
            base, node = self._member_designator(base, node.name, at), node.field
        field = self._field(base.type, node.name, at)
        return tree.MemberOf(field.type, at, base, field)

    def _variadic_builtin(self, nodes: list[Node], at: Position) -> Expression:
        cursor = self.expression(nodes[0])
        ctype = self._modifiable(cursor)
        if not isinstance(ctype, Pointer):
            raise CompileError(at, f"{spell(ctype)} is not a va_list")
        if len(nodes) == 1:
            return tree.Assign(ctype, at, cursor, tree.FirstVariadic(ctype, at))
        one = Constant(self.types.int, at, 1)
        advanced = tree.Offset(ctype, at, tree.Previous(ctype, at), one, 1)
        current = tree.Assign(ctype, at, cursor, advanced, True, True)
        return tree.Variadic(self.declared_type(nodes[1]), at, current)


def _scale(pointer: Pointer, at: Position) -> int:
    """How far a pointer moves for each 1 added. void counts as one byte, as in GNU C."""
    if not is_complete(pointer.to) and not is_void(pointer.to):
        raise CompileError(at, f"arithmetic on {spell(pointer)}, whose target has no size")
    return pointer.to.size
