"""Typing, fourth layer: statements, lowered to one flat list of steps for each function.

With labels and jumps as the only control flow, goto and Duff's device need nothing special.
"""

from abc import abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager

from attrs import Factory, define
from pycparser import c_ast

from emu.c import tree
from emu.c.conversions import assigned, convert, is_complete, is_floating, is_void
from emu.c.errors import CompileError, Position, unsupported
from emu.c.initialisers import Initialisers
from emu.c.parser import Node
from emu.c.tree import Expression, Label, Routine, Step, Variable
from emu.ctype import CType, Field, Integer, spell
from emu.layout import round_up


@define
class Body:
    """A function while its statements are being typed."""

    routine: Routine
    steps: list[Step] = Factory(list)
    visible: tuple[Variable, ...] = ()
    labels: dict[str, Label] = Factory(dict)
    gotos: dict[str, Position] = Factory(dict)
    breaks: list[Label] = Factory(list)
    continues: list[Label] = Factory(list)
    switches: list[tree.Switch] = Factory(list)

    def place(self, label: Label) -> None:
        label.index, label.visible = len(self.steps), self.visible

    def jump(self, at: Position, label: Label) -> None:
        self.steps.append(tree.Jump(at, self.visible, label))

    def add_local(self, variable: Variable) -> None:
        routine = self.routine
        variable.offset = round_up(routine.frame_size, variable.type.align)
        routine.frame_size = variable.offset + variable.type.size
        routine.variables.append(variable)
        self.visible += (variable,)

    def finish(self, at: Position, result: Expression | None) -> None:
        for name, where in self.gotos.items():
            if self.labels[name].index < 0:
                raise CompileError(where, f"there is no label {name}")
        self.routine.steps = [*self.steps, tree.Return(at, self.visible, result)]


class Statements(Initialisers):
    body: Body | None = None

    @abstractmethod
    def declaration(self, node: Node) -> None: ...

    @abstractmethod
    def temporaries_are_static(self) -> bool: ...

    @property
    def _body(self) -> Body:
        assert self.body is not None
        return self.body

    def require_storable(self, name: str, ctype: CType, at: Position) -> None:
        if is_floating(ctype):
            raise unsupported(at, f"floating point ({spell(ctype, name)})")
        if not is_complete(ctype):
            raise CompileError(at, f"{name} has the incomplete type {spell(ctype)}")

    def temporary(self, ctype: CType, initial: Node | Expression, at: Position) -> Expression:
        if isinstance(initial, Expression):
            initialiser = tree.Initialiser(False, [(Field(None, ctype, 0), initial)])
        else:
            ctype, initialiser = self.initialiser(ctype, initial)
        self.require_storable("a compound literal", ctype, at)
        variable = Variable("", ctype, at, static=self.temporaries_are_static())
        if not variable.static:
            self._body.add_local(variable)
        return tree.Temporary(ctype, at, variable, initialiser)

    @contextmanager
    def _block(self, at: Position) -> Iterator[None]:
        body, outside = self._body, self._body.visible
        with self.scope():
            yield
        inside, body.visible = body.visible, outside
        if inside != outside:
            # A jump to the next step, whose only effect is to end the block's variables.
            body.steps.append(tree.Jump(at, inside, end := Label()))
            body.place(end)

    def statement(self, node: Node) -> None:
        body, at = self._body, self.at(node)
        match node:
            case c_ast.Compound():
                with self._block(at):
                    for item in node.block_items or ():
                        self.statement(item)
            case c_ast.Decl() | c_ast.Typedef() | c_ast.StaticAssert():
                self.declaration(node)
            case c_ast.DeclList():
                for each in node.decls:
                    self.declaration(each)
            case c_ast.If():
                self._if(node, at)
            case c_ast.While() | c_ast.DoWhile() | c_ast.For():
                with self._block(at):
                    self._loop(node, at)
            case c_ast.Switch():
                self._switch(node, at)
            case c_ast.Case() | c_ast.Default():
                self._case(node, at)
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
                self.statement(node.stmt)
            case c_ast.Return():
                self._return(node, at)
            case c_ast.EmptyStatement():
                pass
            case _:
                expression = self.value(node)
                body.steps.append(tree.Evaluate(at, body.visible, expression))

    def _branch(self, node: Node, when: bool, target: Label) -> None:
        at, test = self.at(node), self.condition(node)
        self._body.steps.append(tree.Branch(at, self._body.visible, test, when, target))

    def _if(self, node: Node, at: Position) -> None:
        body, otherwise, end = self._body, Label(), Label()
        self._branch(node.cond, False, otherwise)
        self.statement(node.iftrue)
        if node.iffalse is not None:
            body.jump(at, end)
        body.place(otherwise)
        if node.iffalse is not None:
            self.statement(node.iffalse)
        body.place(end)

    def _loop(self, node: Node, at: Position) -> None:
        body, top, again, end = self._body, Label(), Label(), Label()
        tests_last = isinstance(node, c_ast.DoWhile)
        if getattr(node, "init", None) is not None:
            self.statement(node.init)
        body.place(top)
        if node.cond is not None and not tests_last:
            self._branch(node.cond, False, end)
        body.breaks.append(end)
        body.continues.append(again)
        self.statement(node.stmt)
        body.breaks.pop()
        body.continues.pop()
        body.place(again)
        if getattr(node, "next", None) is not None:
            self.statement(node.next)
        if tests_last:
            self._branch(node.cond, True, top)
        else:
            body.jump(at, top)
        body.place(end)

    def _switch(self, node: Node, at: Position) -> None:
        body, end = self._body, Label()
        value = self.promoted(self.value(node.cond), "switch")
        body.steps.append(switch := tree.Switch(at, body.visible, value, {}, Label()))
        body.switches.append(switch)
        body.breaks.append(end)
        self.statement(node.stmt)
        body.switches.pop()
        body.breaks.pop()
        body.place(end)
        if switch.default.index < 0:
            body.place(switch.default)

    def _case(self, node: Node, at: Position) -> None:
        body = self._body
        if not body.switches:
            raise CompileError(at, "this label is outside any switch")
        switch = body.switches[-1]
        label = switch.default
        if isinstance(node, c_ast.Case):
            assert isinstance(switch.value.type, Integer)
            number = switch.value.type.wrap(self.constant_expression(node.expr, "a case"))
            label = switch.cases.setdefault(number, Label())
        if label.index >= 0:
            raise CompileError(at, "the switch already has this case")
        body.place(label)
        for item in node.stmts or ():
            self.statement(item)

    def _return(self, node: Node, at: Position) -> None:
        body, value = self._body, None
        returns = body.routine.type.returns
        if node.expr is not None:
            value = self.value(node.expr)
            if is_void(returns):
                value = convert(value, returns)
            else:
                value = assigned(value, returns, lenient=self.lenient)
        body.steps.append(tree.Return(at, body.visible, value))
