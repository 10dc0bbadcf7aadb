"""The way into the type checker: a program's files, a translation unit, a function's definition."""

from collections.abc import Callable

from pycparser import c_ast

from emu.c import tree
from emu.c.errors import CompileError, Position, SourceFile, Unsupported
from emu.c.sema.body import Body
from emu.c.sema.context import Refused, Unit
from emu.c.sema.declarations import declaration, function_head, refusing_name, require_storable
from emu.c.sema.statements import statement
from emu.c.sema.undeclared import from_missing_header, header_hint
from emu.c.symbols import Routine
from emu.c.syntax.diagnostics import UnknownType
from emu.c.syntax.parser import Node, defines_main, parse, split_functions, without_unused
from emu.c.syntax.preprocessor import undefine_declared
from emu.c.syntax.tokens import Token
from emu.c.tree import Linkage
from emu.ctype import Function, Integer

_MAX_MISSING_TYPES = 50


def load(
    linkage: Linkage, unit_for: Callable[[], Unit], files: list[SourceFile], prelude: str
) -> tuple[Routine, list[Unit]]:
    """If no file has a `main`, the first is bare statements. Around those, and around a file with
    no #include, `prelude` is declared."""
    units = [unit_for() for _ in files]
    tokens = [unit.preprocessor.run(file) for unit, file in zip(units, files, strict=True)]
    mains = [index for index, each in enumerate(tokens) if defines_main(each)]
    for index, file in enumerate(files):
        if (index == 0 and not mains) or not units[index].preprocessor.included:
            unit = units[index] = unit_for()
            outside = unit.preprocessor.run(SourceFile("<prelude>", prelude, builtin=True))
            undefine_declared(unit.preprocessor.macros, file)
            tokens[index] = unit.preprocessor.run(file)
            declare_outside(unit, without_unused(outside, tokens[index]))
    if files[1:]:
        linkage.to_be_defined = {
            name for each in tokens for name, _ in split_functions(each) if name
        }
    try:
        for index in range(0 if mains else 1, len(files)):
            translation_unit(units[index], tokens[index])
        if mains:
            main = _own_main(units[mains[0]], tokens[mains[0]])
        else:
            main = _bare_main(units[0], tokens[0], files[0])
    except CompileError as error:
        # An undeclared function is taken to return an int, which is likely what went wrong.
        causes = (each.error for each in linkage.implicitly_declared if each.at == error.at)
        raise next(filter(None, causes), error) from None
    for routine in linkage.implicitly_declared:
        if routine.error and not isinstance(routine.error, Unsupported):
            raise routine.error
    return main, units


def _bare_main(unit: Unit, tokens: list[Token], file: SourceFile) -> Routine:
    main = bare_statements(unit, tokens, Position(file, len(file.text.rstrip("\n").split("\n"))))
    if len(main.steps or ()) == 1:
        raise CompileError(None, f"{file.name} has no main and no statements to run")
    unit.linkage.globals.clear()  # each comes into being at its statement
    return main


def _own_main(unit: Unit, tokens: list[Token]) -> Routine:
    main = unit.names.get("main")
    if not isinstance(main, Routine):
        raise getattr(main, "error", CompileError(tokens[-1].at, "main is not a function"))
    return main


def declare_outside(unit: Unit, tokens: list[Token]) -> None:
    """Load declarations into a scope around the file's, which may then reuse the names."""
    translation_unit(unit, tokens)
    unit.names, unit.tags = unit.names.new_child(), unit.tags.new_child()
    unit.file_depth += 1


def translation_unit(unit: Unit, tokens: list[Token]) -> None:
    nodes = _parse(unit, tokens)
    unit.definitions = {n.decl.name: n for n in nodes if isinstance(n, c_ast.FuncDef)}
    for node in nodes:
        unit.function_name = ""
        if isinstance(node, c_ast.FuncDef):
            with refusing_name(unit, node.decl):
                _function_definition(unit, node)
        else:
            declaration(unit, node)
    unit.definitions = {}


def bare_statements(unit: Unit, tokens: list[Token], end: Position) -> Routine:
    """Type statements that stand outside any function, as the body of a `main`.

    Variables declared among them are static, so that functions and later input see them.
    """
    body = Body(Routine("main", Function(unit.types.int, ()), end), unit.warn)
    for name, piece in split_functions(tokens):
        if name is not None:
            translation_unit(unit, piece)
            continue
        nodes = _parse(unit, piece, as_block=True)
        with unit.having(body=body, function_name="main"):
            for node in nodes:
                statement(unit, node)
    body.finish(end, tree.Constant(unit.types.int, end, 0))
    return body.routine


def _parse(unit: Unit, tokens: list[Token], as_block: bool = False) -> list[Node]:
    """A type that may be from a header which we lack is taken for one, and refused in use."""
    for _ in range(_MAX_MISSING_TYPES):
        try:
            unit.parsed = parse(tokens, unit.type_names(), as_block=as_block)
            return unit.parsed.nodes
        except UnknownType as error:
            hint = header_hint(error.name, unit.preprocessor).replace(";", " Try", 1)
            failure = CompileError(error.at, error.message + hint)
            refusal = from_missing_header(error.name, error.at or tokens[0].at, unit.preprocessor)
            if refusal is None or error.name in unit.names:
                break
            unit.names.maps[-1][error.name] = Refused(failure := refusal, is_type=True)
    raise failure


def _function_definition(unit: Unit, node: Node) -> None:
    routine = function_head(unit, node)
    routine.at, routine.lenient = unit.at(node.decl), unit.lenient
    routine.code = routine.error = None
    routine.parameters, routine.variables, routine.frame_size = [], [], 0
    unit.body, unit.function_name = Body(routine, unit.warn), routine.name
    try:
        with unit.scope():
            _body(unit, unit.body, node)
    except CompileError as error:
        if not unit.lenient and not isinstance(error, Unsupported):
            raise
        routine.error = error
    finally:
        unit.body = None
    if unit.lenient:
        unit.linkage.library_functions[routine.name] = routine


def _body(unit: Unit, body: Body, node: Node) -> None:
    routine, parameters = body.routine, unit.parameters.pop(node.decl.type)
    for variable in parameters.variables:
        require_storable(unit, variable.name, variable.type, variable.at)
        unit.names[variable.name] = variable
        routine.parameters.append(variable)
        body.add_local(variable)
    body.evaluate(parameters.lengths)
    for item in node.body.block_items or ():
        statement(unit, item)
    end = unit.parsed.closing_brace(node.body)
    is_main = routine.name == "main" and isinstance(routine.type.returns, Integer)
    body.finish(end, tree.Constant(unit.types.int, end, 0) if is_main else None)
