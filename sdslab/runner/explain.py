"""The arithmetic behind an expression, told from the values that it had when it ran."""

from collections.abc import Iterator, Mapping

from pycparser import c_ast
from pycparser.c_generator import CGenerator

from emu.blocks import count_bytes
from emu.c import tree
from emu.c.arithmetic import EXACT, Number
from emu.c.runtime.values import Undefined, Value
from emu.c.tree import Expression
from emu.ctype import Integer, Pointer, Struct, spell
from sdslab.runner.inspector import Inspector

# What binds less tightly than +, or may; and what binds less tightly than [].
_IN_A_SUM = (c_ast.BinaryOp, c_ast.TernaryOp, c_ast.Assignment, c_ast.ExprList)
_BEFORE_A_SUBSCRIPT = (*_IN_A_SUM, c_ast.UnaryOp, c_ast.Cast)


class _Writer(CGenerator):  # type: ignore[misc]
    def visit_TernaryOp(self, node: c_ast.TernaryOp) -> str:
        parts = map(self._parenthesize_unless_simple, (node.cond, node.iftrue, node.iffalse))
        return "{} ? {} : {}".format(*parts)


class Explanation:
    def __init__(self, inspector: Inspector, values: Mapping[Expression, Value]) -> None:
        self._inspector, self._values = inspector, values
        self._updated: Expression | None = None  # the place of the innermost `+=` or `++`

    def _text(self, it: Expression, bracketed: tuple[type, ...] = ()) -> str:
        """What the user wrote. Implicit conversions have no text of their own."""
        while it.written is None:
            is_previous = isinstance(it, tree.Previous)
            inner = self._updated if is_previous else next(iter(tree.operands(it)), None)
            if inner is None:
                return "it"
            it = inner
        node = it.written
        text: str = _Writer(reduce_parentheses=True).visit(node)
        is_postfix = isinstance(node, c_ast.UnaryOp) and node.op.startswith("p")
        return f"({text})" if isinstance(node, bracketed) and not is_postfix else text

    def _known(self, *expressions: Expression) -> bool:
        values = self._values
        return all(it in values and not isinstance(values[it], Undefined) for it in expressions)

    def lines(self, it: Expression, kinds: tuple[type, ...] = (Expression,)) -> Iterator[str]:
        """Of these kinds of expression. Innermost first, as it was evaluated."""
        operands, outer = tree.operands(it), self._updated
        if isinstance(it, tree.Assign):
            self._updated = it.place
        for operand in operands:
            yield from self.lines(operand, kinds)
        self._updated = outer
        if not self._known(*operands) or it not in self._values or not isinstance(it, kinds):
            return
        match it:
            case tree.Offset() if self._known(it) and it.checked:
                yield from self._offset(it)
            case tree.Difference():
                left, right = (self._values[side][0] for side in (it.left, it.right))
                yield (
                    f"({left:#x} - {right:#x}) / {it.scale} = {self._values[it]}:"
                    f" {count_bytes(left - right)} apart, in elements of {it.scale}"
                )
            case tree.MemberOf() if self._known(it):
                start, field = self._values[it.struct][0], it.field
                bits = f", {field.bits} bits from bit {field.bit}" if field.bits else ""
                yield (
                    f"{field.name} is at offset {field.offset}{bits} of {spell(it.struct.type)}:"
                    f" {start:#x} + {field.offset} = {self._values[it][0]:#x}"
                )
            case tree.Load() if not isinstance(it.place, tree.Named):
                yield self._bytes(it)
            case tree.Convert() if self._known(it) and isinstance(it.operand.type, Number):
                before, after = self._values[it.operand], self._values[it]
                if isinstance(it.type, Number) and before != after and after == after:
                    yield f"{before} becomes {after} as {spell(it.type)}"
            case tree.Binary(type=Integer()) if it.symbol in EXACT and self._known(it):
                left, right = self._values[it.left], self._values[it.right]
                exact = EXACT[it.symbol](left, right)
                if exact != self._values[it]:
                    wrapped = f"wraps to {self._values[it]} in {spell(it.type)}"
                    yield f"{left} {it.symbol} {right} = {exact}, which {wrapped}"
                elif it.symbol in ("&", "|", "^", "<<", ">>"):
                    yield f"{left:#b} {it.symbol} {right:#b} = {exact:#b}"

    def _offset(self, it: tree.Offset) -> Iterator[str]:
        assert isinstance(it.type, Pointer)
        steps, size = self._values[it.index] * (1 if it.scale > 0 else -1), abs(it.scale)
        sign, base = "-" if steps < 0 else "+", self._text(it.pointer, _IN_A_SUM)
        written = f"{base} {sign} {abs(steps)}"
        if it.written is None and not isinstance(it.pointer, tree.Previous):
            array = self._text(it.pointer, _BEFORE_A_SUBSCRIPT)
            yield f"{array}[{self._text(it.index)}] is *({written})"
        yield (
            f"{written} = {self._values[it.pointer][0]:#x} {sign} {abs(steps)} * {size}"
            f" = {self._values[it][0]:#x}, since sizeof({spell(it.type.to)}) is {size}"
        )

    def _bytes(self, it: tree.Load) -> str:
        pointer = self._values[it.place]
        size = it.place.field.size if isinstance(it.place, tree.MemberOf) else it.type.size
        cells = " ".join(self._inspector.machine.hex_bytes(pointer[0], min(size, 16)))
        if size > 16:
            cells += " ..."
        noun = (
            f"the byte at {pointer[0]:#x} is" if size == 1 else f"the bytes at {pointer[0]:#x} are"
        )
        if isinstance(it.type, Struct):
            return f"{noun} {cells}"
        return f"{noun} {cells}: {self._inspector.describe(pointer)}"
