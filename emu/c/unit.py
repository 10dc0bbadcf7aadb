"""Typing, last layer: the declarations of a translation unit, and how units link."""

from collections.abc import Callable
from contextlib import suppress

from pycparser import c_ast

from emu.c import aggregates, tree
from emu.c.body import Body
from emu.c.conversions import compatible, fold
from emu.c.errors import CompileError, Position, SourceFile, Unsupported
from emu.c.linkage import Linkage
from emu.c.parser import Node, UnknownType, parse, split_functions
from emu.c.preprocessor import Preprocessor
from emu.c.prototypes import prototypes
from emu.c.scopes import Refused
from emu.c.statements import Statements
from emu.c.tokens import Token
from emu.c.tree import Routine, Variable, VariableArray
from emu.c.undeclared import header_hint, lacking, undeclared_error
from emu.ctype import Array, CType, Function, Integer, Struct, spell
from emu.types import Types

_MAX_LACKING_TYPES = 20


def _require_constant(value: tree.Expression) -> None:
    """A static is initialised before main, when there are no locals and nothing may be called."""
    for it in tree.walk(value):
        callee = tree.operands(it.callee)[-1] if isinstance(it, tree.Call) else None
        # gcc works out sqrt(2) and strlen("abc") while compiling.
        is_known = isinstance(callee, tree.Designator) and (
            callee.routine.name == "strlen"
            or prototypes().get(callee.routine.name, "-")[0] == "math.h"
        )
        is_local = isinstance(it, tree.Named) and not it.variable.static
        if (
            is_local
            or isinstance(it, tree.Compound)
            or (isinstance(it, tree.Call) and not is_known)
        ):
            raise CompileError(it.at, "a static's initialiser must be a constant")


def _extend_for_flexible_array(variable: Variable, initialiser: tree.Initialiser) -> None:
    """GNU C lets a static struct's flexible array be initialised."""
    ends = (
        field.offset + (len(value.data) if isinstance(value, tree.Text) else field.size)
        for field, value in initialiser.stores
    )
    variable.extra = max(max(ends, default=0) - variable.type.size, 0)
    if variable.extra and not variable.static:
        raise CompileError(variable.at, "only a static's flexible array member can be initialised")


class Unit(Statements):
    """A `lenient` unit is a library that must run as a real build does: signed overflow wraps,
    nothing is warned of, and an error in a function matters only when that function is called."""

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
        super().__init__(types, linkage, lenient=lenient, ignores_packed=ignores_packed)
        self.preprocessor, self._explain_missing = preprocessor, explain_missing
        self._file_depth = 1
        self._in_static_initialiser = False
        self._definitions: dict[str, Node] = {}

    def declare_outside(self, prelude: SourceFile) -> None:
        """Load declarations into a scope around the file's, which may then reuse the names."""
        self.translation_unit(self.preprocessor.run(prelude))
        self.names, self.tags = self.names.new_child(), self.tags.new_child()
        self._file_depth += 1

    def _parse(self, tokens: list[Token], as_block: bool = False) -> list[Node]:
        """A type that may be from a header which we lack is taken for one, and refused in use."""
        for _ in range(_MAX_LACKING_TYPES):
            try:
                self.parsed = parse(tokens, self.type_names(), as_block=as_block)
                return self.parsed.nodes
            except UnknownType as error:
                hint = header_hint(error.name, self.preprocessor).replace(";", " Try", 1)
                failure = CompileError(error.at, error.message + hint)
                refusal = lacking(error.name, error.at or tokens[0].at, self.preprocessor)
                if refusal is None or error.name in self.names:
                    break
                self.names.maps[-1][error.name] = Refused(failure := refusal, is_type=True)
        raise failure

    def translation_unit(self, tokens: list[Token]) -> None:
        nodes = self._parse(tokens)
        self._definitions = {n.decl.name: n for n in nodes if isinstance(n, c_ast.FuncDef)}
        for node in nodes:
            self.function_name = ""
            self.declaration(node)
        self._definitions = {}

    def bare_statements(self, tokens: list[Token], end: Position) -> Routine:
        """Type statements that stand outside any function, as the body of a `main`.

        Variables declared among them are static, so that functions and later input see them.
        """
        body = Body(Routine("main", Function(self.types.int, ()), end), self.warn)
        for name, piece in split_functions(tokens):
            if name is not None:
                self.translation_unit(piece)
                continue
            nodes = self._parse(piece, as_block=True)
            self.body, self.function_name = body, "main"
            try:
                for node in nodes:
                    self.statement(node)
            finally:
                self.body = None
        body.finish(end, tree.Constant(self.types.int, end, 0))
        return body.routine

    @property
    def _at_file_scope(self) -> bool:
        return len(self.names.maps) == self._file_depth

    def incomplete(self, ctype: CType, at: Position, message: str) -> CompileError:
        is_opaque = isinstance(ctype, Struct) and not ctype.complete
        refusal = lacking(spell(ctype), at, self.preprocessor) if is_opaque else None
        return refusal or CompileError(at, message)

    def temporaries_are_static(self) -> bool:
        return self._at_file_scope or self._in_static_initialiser or self.body is None

    def lengths_are_static(self, node: Node) -> bool:
        if self.body is None:
            raise self.error(node, "outside a function, an array's length must be a constant")
        return self._at_file_scope

    def undeclared(self, name: str, at: Position, *, is_called: bool) -> Routine:
        linkage = self.linkage
        if is_called and name in self._definitions:
            with suppress(CompileError):  # its types may be declared later still
                return self._declared_ahead(self._definitions[name])
        if is_called and name in linkage.borrowed:
            return linkage.borrowed[name]
        if routine := linkage.standard.routine(name):
            header = prototypes().get(name, [""])[0]
            if header and header not in self.preprocessor.headers:
                self.warn(at, f"{name} is used without its header; #include <{header}>")
                self.preprocessor.headers.add(header)
            return routine
        explanation = self._explain_missing(name)
        error = undeclared_error(name, at, self.preprocessor, is_called)
        # Another file may yet define it, unless it is plainly the function of a header.
        is_foreign = isinstance(error, Unsupported) and not (self.lenient or linkage.has_more_files)
        if explanation or not is_called or (is_foreign and name not in linkage.symbols):
            raise CompileError(at, explanation) if explanation else error
        is_new = name not in linkage.symbols
        routine = self._routine(name, Function(self.types.int, None), at, is_static=False)
        if is_new and not self.lenient:
            routine.error = error
            linkage.presumed.append(routine)
        return routine

    def _declared_ahead(self, definition: Node) -> Routine:
        """A call before the definition gets the type that the definition will give."""
        inner = self.names, self.tags, self.old_style.copy()
        while not self._at_file_scope:
            self.names = self.names.parents
        self.tags = type(self.tags)(*self.tags.maps[-self._file_depth :])
        try:
            return self._function_head(definition)
        finally:
            self.names, self.tags, self.old_style = inner

    def declaration(self, node: Node) -> None:
        if isinstance(node, c_ast.StaticAssert):
            return self.static_assertion(node)
        try:
            if isinstance(node, c_ast.FuncDef):
                return self._function_definition(node)
            return self._declaration(node)
        except Unsupported as error:
            if name := (node.decl if isinstance(node, c_ast.FuncDef) else node).name:
                self.names[name] = Refused(error, isinstance(node, c_ast.Typedef))
            if self.body and getattr(node, "init", None):
                self.body.add(tree.Refuse(self.at(node), self.body.visible, error))

    def _declaration(self, node: Node) -> None:
        at = self.at(node)
        if node.name is None and getattr(node.type, "decls", ()) is None:
            # `struct s;` hides any outer one.
            struct = Struct(node.type.name, isinstance(node.type, c_ast.Union))
            self.tags.maps[0].setdefault(node.type.name, struct)
        ctype, lengths = self.type_with_lengths(node.type)
        if self.body:
            self.body.evaluate(lengths)
        if isinstance(node, c_ast.Typedef):
            return self.typedef(node, ctype)
        if node.name is None:
            return None
        if isinstance(ctype, Function):
            self._declare_function(node, ctype)
            return None
        if self._at_file_scope or "extern" in node.storage:
            variable = self._file_variable(node, ctype, at)
        elif node.name in self.names.maps[0]:
            raise CompileError(at, f"{node.name} is already declared in this block")
        else:
            variable = Variable(node.name, ctype, at, static="static" in node.storage)
        variable.align = aggregates.alignment(self, self.parsed.of_declarator(node), node.align)
        self.names[node.name] = variable
        if "extern" in node.storage and node.init is None:
            return None
        return self._define(variable, node)

    def _file_variable(self, node: Node, ctype: CType, at: Position) -> Variable:
        known = self.names.maps[-self._file_depth].get(node.name)
        is_external = "static" not in node.storage and not self.redefinable
        if known is None and is_external:
            known = self.linkage.symbols.get(node.name)
        elif self.linkage.symbols.get(node.name) is not known:
            is_external = False
        if not isinstance(known, Variable) or (self.redefinable and "extern" not in node.storage):
            known = Variable(node.name, ctype, at, static=True, defined=False)
            self.linkage.globals.append(known)
        elif node.init is not None and (known.initialised or (known.defined and self.body)):
            raise CompileError(at, f"{node.name} is already declared at {known.at}")
        elif isinstance(known.type, Array) and known.type.length is None:
            known.type = ctype
        elif not compatible(known.type, ctype):
            raise CompileError(at, f"{node.name} was declared as {spell(known.type)} at {known.at}")
        if is_external:
            self.linkage.symbols[node.name] = known
        return known

    def _define(self, variable: Variable, node: Node) -> None:
        # Among bare statements, a variable is initialised in its turn, like a local.
        body, initialiser = None if "static" in node.storage else self.body, None
        if isinstance(variable.type, VariableArray) and (body is None or node.init is not None):
            problem = "be initialised" if body else "be static"
            raise CompileError(variable.at, f"a variable-length array cannot {problem}")
        if node.init is not None:
            outer, self._in_static_initialiser = self._in_static_initialiser, body is None
            try:
                variable.type, initialiser = self.initialiser(variable.type, node.init)
            finally:
                self._in_static_initialiser = outer
            variable.initialised, variable.at = True, self.at(node)
        self.require_storable(variable.name, variable.type, variable.at)
        variable.defined = True
        if initialiser and isinstance(variable.type, Integer) and variable.type.const:
            numbers = [fold(value) for _, value in initialiser.stores]
            variable.constant = numbers[0] if numbers and isinstance(numbers[0], int) else None
        if initialiser and isinstance(variable.type, Struct):
            _extend_for_flexible_array(variable, initialiser)
        if body:
            if not variable.static:
                body.add_local(variable)
            body.add(tree.Declare(variable.at, body.visible, variable, initialiser))
        elif initialiser:
            for _, value in initialiser.stores:
                _require_constant(value)
            self.linkage.pending.append(tree.Declare(variable.at, (), variable, initialiser))

    def _routine(self, name: str, ctype: Function, at: Position, is_static: bool) -> Routine:
        known = self.names.maps[-self._file_depth].get(name) or self.names.get(name)
        if not isinstance(known, Routine) or (is_static and name not in self.names.maps[0]):
            known = None if is_static else self.linkage.symbols.get(name)
        if not isinstance(known, Routine):
            known = Routine(name, ctype, at)
            if not is_static:
                self.linkage.symbols[name] = known
        elif known.steps is None and (ctype.parameters is not None or known.error):
            known.type = ctype
        return known

    def _declare_function(self, node: Node, ctype: Function) -> Routine:
        # An inline function in a header is defined by every file that includes it.
        is_static = "static" in node.storage or (
            "inline" in node.funcspec and node.name in self._definitions
        )
        known = self.linkage.symbols.get(node.name)
        is_static = is_static and not (
            isinstance(known, Routine) and known.steps is None and "static" not in node.storage
        )
        routine = self.names[node.name] = self._routine(node.name, ctype, self.at(node), is_static)
        attributes = self.parsed.of_declarator(node)
        aggregates.alignment(self, attributes, [])  # for its refusals
        routine.declares_size |= aggregates.has(attributes, "alloc_size")
        routine.declares_size |= node.name == "extend_to_usable"
        return routine

    def _function_head(self, node: Node) -> Routine:
        self.old_style = {each.name: each for each in node.param_decls or ()}
        ctype = self.declared_type(node.decl.type)
        if not isinstance(ctype, Function):
            raise self.error(node, f"{node.decl.name} has a body, but is not a function")
        earlier = self.names.maps[0].get(node.decl.name)
        if isinstance(earlier, Routine) and not (self.lenient or self.redefinable or earlier.error):
            if not compatible(earlier.type, ctype) and not node.param_decls:
                before = f"{spell(earlier.type, earlier.name)} at {earlier.at}"
                raise self.error(node.decl, f"this does not match the declaration {before}")
        routine = self._declare_function(node.decl, ctype)
        if routine.steps is not None and not self.redefinable:
            raise self.error(node.decl, f"{routine.name} is already defined at {routine.at}")
        if routine.steps is not None:
            routine = Routine(routine.name, ctype, routine.at)
            self.names[routine.name] = self.linkage.symbols[routine.name] = routine
        routine.type = ctype._replace(parameters=ctype.parameters or ())
        routine.prototyped = ctype.parameters is not None
        return routine

    def _function_definition(self, node: Node) -> None:
        routine = self._function_head(node)
        routine.at, routine.lenient = self.at(node.decl), self.lenient
        routine.code = routine.error = None
        routine.parameters, routine.variables, routine.frame_size = [], [], 0
        self.body, self.function_name = Body(routine, self.warn), routine.name
        try:
            with self.scope():
                self._function_body(self.body, node)
        except CompileError as error:
            if not self.lenient and not isinstance(error, Unsupported):
                raise
            routine.error = error
        finally:
            self.body = None
        if self.lenient:
            self.linkage.borrowed[routine.name] = routine

    def _function_body(self, body: Body, node: Node) -> None:
        routine, (variables, lengths) = body.routine, self.parameters.pop(node.decl.type)
        for variable in variables:
            self.require_storable(variable.name, variable.type, variable.at)
            self.names[variable.name] = variable
            routine.parameters.append(variable)
            body.add_local(variable)
        body.evaluate(lengths)
        for item in node.body.block_items or ():
            self.statement(item)
        end = self.parsed.closing_brace(node.body)
        is_main = routine.name == "main" and isinstance(routine.type.returns, Integer)
        body.finish(end, tree.Constant(self.types.int, end, 0) if is_main else None)
