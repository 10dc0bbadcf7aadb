"""Typing, last layer: the declarations of a translation unit, and how units link."""

import re
from collections.abc import Callable

from attrs import Factory, define
from pycparser import c_ast

from emu.c import standard, tree
from emu.c.errors import CompileError, Position, SourceFile, unsupported
from emu.c.parser import Node, parse, split_functions
from emu.c.preprocessor import Preprocessor
from emu.c.statements import Body, Statements
from emu.c.tokens import Token
from emu.c.tree import Routine, Variable
from emu.ctype import Array, CType, Function, spell
from emu.types import Types


@define
class Linkage:
    """What units share: external symbols, and static initialisers that have yet to run."""

    symbols: dict[str, Variable | Routine] = Factory(dict)
    pending: list[tree.Declare] = Factory(list)
    # Static functions of libraries, which a program may call although C would not let it.
    borrowed: dict[str, Routine] = Factory(dict)


def _require_constant(it: tree.Expression) -> None:
    """A static is initialised before main, when there are no locals and nothing may be called."""
    if isinstance(it, tree.Call) or (isinstance(it, tree.Named) and not it.variable.static):
        raise CompileError(it.at, "a static's initialiser must be a constant")
    for operand in tree.operands(it):
        _require_constant(operand)


class Unit(Statements):
    """A `lenient` unit is a library that must run as a real build does: signed overflow wraps,
    and what is missing or unsupported in a function matters only when that function is called."""

    def __init__(
        self,
        types: Types,
        linkage: Linkage,
        preprocessor: Preprocessor,
        *,
        lenient: bool = False,
        ignores_packed: Callable[[Position], bool] = lambda at: False,
        explain_missing: Callable[[str], str | None] = lambda name: None,
    ) -> None:
        super().__init__(types, lenient=lenient, ignores_packed=ignores_packed)
        self.linkage, self.preprocessor = linkage, preprocessor
        self.redefinable = False
        self._explain_missing = explain_missing
        self._file_depth = 1
        self._in_static_initialiser = False

    def declare_outside(self, prelude: SourceFile) -> None:
        """Load declarations into a scope around the file's, which may then reuse the names."""
        self.translation_unit(self.preprocessor.run(prelude))
        self.names, self.tags = self.names.new_child(), self.tags.new_child()
        self._file_depth += 1

    def translation_unit(self, tokens: list[Token]) -> None:
        self.parsed = parse(tokens, self.type_names())
        for node in self.parsed.nodes:
            if isinstance(node, c_ast.FuncDef):
                self._function_definition(node)
            else:
                self.declaration(node)

    def bare_statements(self, tokens: list[Token], end: Position) -> Routine:
        """Type statements that stand outside any function, as the body of a `main`.

        Variables declared among them are static, so that functions and later input see them.
        """
        body = Body(Routine("main", Function(self.types.int, ()), end))
        for name, piece in split_functions(tokens):
            if name is not None:
                self.translation_unit(piece)
                continue
            self.parsed = parse(piece, self.type_names(), as_block=True)
            self.body, self.function_name = body, "main"
            try:
                for node in self.parsed.nodes:
                    self.statement(node)
            finally:
                self.body = None
        body.finish(end, tree.Constant(self.types.int, end, 0))
        return body.routine

    @property
    def _at_file_scope(self) -> bool:
        return len(self.names.maps) == self._file_depth

    def temporaries_are_static(self) -> bool:
        return self._at_file_scope or self._in_static_initialiser

    def undeclared(self, name: str, at: Position) -> CompileError:
        mention = re.compile(rf"\b{name}\(|#define {name}\b")
        header = next((h for h, text in standard.HEADERS.items() if mention.search(text)), None)
        hint = f"; #include <{header}>" if header else ""
        return CompileError(at, self._explain_missing(name) or f"{name} is not declared{hint}")

    def undeclared_function(self, name: str, at: Position) -> Routine:
        if name in self.linkage.borrowed:
            return self.linkage.borrowed[name]
        if not self.lenient:
            raise self.undeclared(name, at)
        return self._routine(name, Function(self.types.int, None), at, is_static=False)

    def declaration(self, node: Node) -> None:
        if isinstance(node, c_ast.Typedef):
            return self.typedef(node)
        if isinstance(node, c_ast.StaticAssert):
            return self.static_assertion(node)
        ctype, at = self.declared_type(node.type), self.at(node)
        if node.name is None:
            return None
        if isinstance(ctype, Function):
            self.names[node.name] = self._routine(node.name, ctype, at, "static" in node.storage)
            return None
        if self._at_file_scope or "extern" in node.storage:
            variable = self._file_variable(node, ctype, at)
        elif node.name in self.names.maps[0]:
            raise CompileError(at, f"{node.name} is already declared in this block")
        else:
            variable = Variable(node.name, ctype, at, static="static" in node.storage)
        self.names[node.name] = variable
        if "extern" in node.storage and node.init is None:
            return None
        return self._define(variable, node)

    def _file_variable(self, node: Node, ctype: CType, at: Position) -> Variable:
        known = self.names.maps[0].get(node.name)
        is_external = "static" not in node.storage and not self.redefinable
        if known is None and is_external:
            known = self.linkage.symbols.get(node.name)
        if self.redefinable or not isinstance(known, Variable):
            known = Variable(node.name, ctype, at, static=True, defined=False)
        elif known.defined and node.init is not None and self.body is not None:
            raise CompileError(at, f"{node.name} is already declared")
        elif isinstance(known.type, Array) and known.type.length is None:
            known.type = ctype
        elif known.type.size != ctype.size and not isinstance(ctype, Array):
            raise CompileError(at, f"{node.name} was declared as {spell(known.type)} at {known.at}")
        if is_external:
            self.linkage.symbols[node.name] = known
        return known

    def _define(self, variable: Variable, node: Node) -> None:
        # Among bare statements, a variable is initialised in its turn, like a local.
        body, initialiser = None if "static" in node.storage else self.body, None
        if node.init is not None:
            self._in_static_initialiser = body is None
            try:
                variable.type, initialiser = self.initialiser(variable.type, node.init)
            finally:
                self._in_static_initialiser = False
        self.require_storable(variable.name, variable.type, variable.at)
        variable.defined = True
        if body is None:
            if initialiser:
                for _, value in initialiser.stores:
                    _require_constant(value)
                self.linkage.pending.append(tree.Declare(variable.at, (), variable, initialiser))
            return
        if not variable.static:
            body.add_local(variable)
        body.steps.append(tree.Declare(variable.at, body.visible, variable, initialiser))

    def _routine(self, name: str, ctype: Function, at: Position, is_static: bool) -> Routine:
        known = self.names.get(name) if self._at_file_scope else None
        if not isinstance(known, Routine) or (is_static and name not in self.names.maps[0]):
            known = None if is_static else self.linkage.symbols.get(name)
        if not isinstance(known, Routine):
            known = Routine(name, ctype, at)
            if not is_static:
                self.linkage.symbols[name] = known
        elif known.steps is None and ctype.parameters is not None:
            known.type = ctype
        return known

    def _function_definition(self, node: Node) -> None:
        declaration, at = node.decl, self.at(node.decl)
        ctype = self.declared_type(declaration.type)
        if node.param_decls or not isinstance(ctype, Function):
            raise unsupported(at, "a K&R function definition")
        routine = self._routine(declaration.name, ctype, at, "static" in declaration.storage)
        if routine.steps is not None and not self.redefinable:
            raise CompileError(at, f"{routine.name} is already defined at {routine.at}")
        if routine.steps is not None:
            routine = self.linkage.symbols[routine.name] = Routine(routine.name, ctype, at)
        self.names[routine.name] = routine
        routine.type = ctype._replace(parameters=ctype.parameters or ())
        routine.at, routine.lenient, routine.entry = at, self.lenient, None
        routine.parameters, routine.variables, routine.frame_size = [], [], 0
        self.body, self.function_name = Body(routine), routine.name
        try:
            with self.scope():
                self._function_body(self.body, node)
        except CompileError as error:
            if not self.lenient:
                raise
            routine.error = error
        finally:
            self.body = None
        if self.lenient:
            self.linkage.borrowed[routine.name] = routine

    def _function_body(self, body: Body, node: Node) -> None:
        routine, declarator = body.routine, node.decl.type
        nodes = declarator.args.params if declarator.args else []
        for ctype, each in zip(routine.type.parameters or (), nodes, strict=False):
            variable = Variable(each.name or "", ctype, self.at(each), static=False)
            self.require_storable(variable.name, ctype, variable.at)
            self.names[variable.name] = variable
            routine.parameters.append(variable)
            body.add_local(variable)
        for item in node.body.block_items or ():
            self.statement(item)
        end = self.parsed.closing_brace(node.body)
        body.finish(end, tree.Constant(self.types.int, end, 0) if routine.name == "main" else None)
