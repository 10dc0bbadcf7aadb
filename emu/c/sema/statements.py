"""Statements, lowered to one flat list of steps for each function.

With labels and jumps as the only control flow, goto and Duff's device need nothing special.
"""

from collections.abc import Iterator
from contextlib import contextmanager

from pycparser import c_ast

from emu.c import tree
from emu.c.errors import CompileError, Position, Unsupported
from emu.c.sema import operators
from emu.c.sema.context import Unit, constant_range
from emu.c.sema.conversions import convert, unqualified
from emu.c.sema.declarations import declaration
from emu.c.symbols import Variable
from emu.c.syntax.parser import Node
from emu.c.tree import Expression, Label
from emu.ctype import Field, Integer, is_void


def statement(unit: Unit, node: Node) -> None:
    body, at = unit.current_body, unit.at(node)
    match node:
        case c_ast.Compound():
            with _block(unit, at):
                for item in node.block_items or ():
                    statement(unit, item)
        case c_ast.Decl() | c_ast.Typedef() | c_ast.StaticAssert():
            declaration(unit, node)
        case c_ast.DeclList():
            for each in node.decls:
                declaration(unit, each)
        case c_ast.If():
            _if(unit, node, at)
        case c_ast.While() | c_ast.DoWhile() | c_ast.For():
            with _block(unit, at):
                _loop(unit, node, at)
        case c_ast.Switch():
            _switch(unit, node, at)
        case c_ast.Case() | c_ast.Default():
            _case(unit, node, at)
        case c_ast.Break() | c_ast.Continue():
            targets = body.breaks if isinstance(node, c_ast.Break) else body.continues
            if not targets:
                raise CompileError(at, f"{type(node).__name__.lower()} is outside any loop")
            body.jump(at, targets[-1])
        case c_ast.Goto():
            body.gotos[node.name] = at
            body.jump(at, body.labels.setdefault(node.name, Label()))
        case c_ast.Label():
            if body.labels.setdefault(node.name, Label()).index >= 0:
                raise CompileError(at, f"the label {node.name} is defined twice")
            body.place(body.labels[node.name])
            statement(unit, node.stmt)
        case c_ast.Return():
            with _refusing(unit, at):
                _return(unit, node, at)
        case c_ast.EmptyStatement():
            pass
        case _:
            with _refusing(unit, at):
                expression = unit.value(node)
                body.add(tree.Evaluate(at, body.visible, expression))


@contextmanager
def _refusing(unit: Unit, at: Position) -> Iterator[None]:
    """What is not modelled becomes a step, and so an error only if it is reached."""
    try:
        yield
    except Unsupported as error:
        unit.current_body.add(tree.Refuse(at, unit.current_body.visible, error))


@contextmanager
def _block(unit: Unit, at: Position) -> Iterator[None]:
    body, outside = unit.current_body, unit.current_body.visible
    with unit.scope():
        yield
    inside, body.visible = body.visible, outside
    if inside != outside:
        # A jump to the next step, whose only effect is to end the block's variables.
        body.steps.append(tree.Jump(at, inside, end := Label()))
        body.place(end)


def _branch(unit: Unit, node: Node, when: bool, target: Label) -> None:
    with _refusing(unit, at := unit.at(node)):
        test = operators.condition(unit, node)
        unit.current_body.add(tree.Branch(at, unit.current_body.visible, test, when, target))


def _if(unit: Unit, node: Node, at: Position) -> None:
    body, otherwise, end = unit.current_body, Label(), Label()
    _branch(unit, node.cond, False, otherwise)
    statement(unit, node.iftrue)
    if node.iffalse is not None:
        body.jump(at, end)
    body.place(otherwise)
    if node.iffalse is not None:
        statement(unit, node.iffalse)
    body.place(end)


def _loop(unit: Unit, node: Node, at: Position) -> None:
    body, top, again, end = unit.current_body, Label(), Label(), Label()
    tests_last = isinstance(node, c_ast.DoWhile)
    if getattr(node, "init", None) is not None:
        statement(unit, node.init)
    body.place(top)
    if node.cond is not None and not tests_last:
        _branch(unit, node.cond, False, end)
    body.breaks.append(end)
    body.continues.append(again)
    statement(unit, node.stmt)
    body.breaks.pop()
    body.continues.pop()
    body.place(again)
    if getattr(node, "next", None) is not None:
        statement(unit, node.next)
    if tests_last:
        _branch(unit, node.cond, True, top)
    else:
        body.jump(at, top)
    body.place(end)


def _switch(unit: Unit, node: Node, at: Position) -> None:
    body, end = unit.current_body, Label()
    value: Expression = tree.Constant(unit.types.llong, at, 0)
    with _refusing(unit, at):
        value = operators.promoted(unit, unit.value(node.cond), "switch")
    body.add(switch := tree.Switch(at, body.visible, value, {}, Label()))
    body.switches.append(switch)
    body.breaks.append(end)
    statement(unit, node.stmt)
    body.switches.pop()
    body.breaks.pop()
    body.place(end)
    if switch.default.index < 0:
        body.place(switch.default)


def _case(unit: Unit, node: Node, at: Position) -> None:
    body = unit.current_body
    if not body.switches:
        raise CompileError(at, "this label is outside any switch")
    switch = body.switches[-1]
    label = switch.default
    if isinstance(node, c_ast.Case):
        assert isinstance(switch.value.type, Integer)
        label = Label()
        for number in map(switch.value.type.wrap, constant_range(unit, node.expr, "a case")):
            if switch.cases.setdefault(number, label) is not label:
                raise CompileError(at, "the switch already has this case")
    if label.index >= 0:
        raise CompileError(at, "the switch already has a default")
    body.place(label)
    for item in node.stmts or ():
        statement(unit, item)


def _return(unit: Unit, node: Node, at: Position) -> None:
    body, value = unit.current_body, None
    returns = body.routine.type.returns
    if node.expr is not None:
        value = unit.value(node.expr)
        if is_void(returns):
            value = convert(value, returns)
        else:
            value = operators.assigned(unit, value, returns)
    elif body.routine.name == "main" and isinstance(returns, Integer):
        unit.warn(at, "main returns no value here, so a real run's exit status is undefined")
        value = tree.Constant(returns, at, 0)
    body.add(tree.Return(at, body.visible, value))


def statement_expression(unit: Unit, node: Node, at: Position) -> Expression:
    if unit.body is None:
        raise CompileError(at, "a statement expression must be inside a function")
    body, items, result = unit.body, list(node.block_items or ()), None
    has_value = items and type(items[-1]) in unit.rules.keys() - {c_ast.Compound}
    last = items.pop() if has_value else None
    outer, body.steps = body.steps, []
    try:
        with _block(unit, at):
            for item in items:
                statement(unit, item)
            if last is not None:
                result = _kept(unit, unit.value(last))
        # Something for a label at the very end to stand before.
        body.jump(at, Label(len(body.steps) + 1, body.steps, body.visible))
        return tree.Compound(result.type if result else unit.types.void, at, body.steps, result)
    finally:
        body.steps = outer


def _kept(unit: Unit, value: Expression) -> Expression | None:
    """Compute a value now, in a variable that outlives the block."""
    body, ctype = unit.current_body, unqualified(value.type)
    if is_void(ctype):
        body.evaluate([value])
        return None
    body.reserve(variable := Variable("", ctype, value.at, static=False))
    initialiser = tree.Initialiser(False, [(Field(None, ctype, 0), value)])
    body.add(tree.Declare(value.at, body.visible, variable, initialiser))
    return tree.Load(ctype, value.at, tree.Named(ctype, value.at, variable))
