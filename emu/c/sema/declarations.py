"""Declarations of typedefs, variables and functions, and functions that are called undeclared."""

from collections import ChainMap
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from attrs import evolve
from pycparser import c_ast

from emu.c import tree
from emu.c.constants import fold
from emu.c.errors import CompileError, Position, Unsupported, unsupported
from emu.c.sema.context import Refused, Typedef, Unit, static_assertion
from emu.c.sema.conversions import compatible, is_complete, unqualified
from emu.c.sema.declarators import (
    alignment,
    attribute_number,
    declared_type,
    has_attribute,
    type_with_lengths,
)
from emu.c.sema.initialisers import typed_initialiser
from emu.c.sema.undeclared import incomplete, undeclared_error
from emu.c.symbols import Routine, Variable, VariableArray
from emu.c.syntax.parser import Node
from emu.c.tree import Initialiser
from emu.ctype import Array, CType, Function, Integer, Scalar, Struct, spell

_LAST_PRIORITY = 65535


def declaration(unit: Unit, node: Node) -> None:
    if isinstance(node, c_ast.StaticAssert):
        static_assertion(unit, node)
        return
    at = unit.at(node)
    if node.name is None and getattr(node.type, "decls", ()) is None:
        # `struct s;` hides any outer one.
        struct = Struct(node.type.name, isinstance(node.type, c_ast.Union))
        unit.tags.maps[0].setdefault(node.type.name, struct)
    with refusing_name(unit, node):
        ctype, lengths = type_with_lengths(unit, node.type)
        if unit.body:
            unit.body.evaluate(lengths)
        if isinstance(node, c_ast.Typedef):
            _typedef(unit, node, ctype)
        elif isinstance(ctype, Function) and node.name:
            _declare_function(unit, node, ctype)
        elif node.name:
            _declare_variable(unit, node, ctype, at)


@contextmanager
def refusing_name(unit: Unit, node: Node) -> Iterator[None]:
    """A declaration that is not modelled is an error only where it runs, or its name is used."""
    try:
        yield
    except Unsupported as error:
        if node.name:
            unit.names[node.name] = Refused(error, isinstance(node, c_ast.Typedef))
        if unit.body and getattr(node, "init", None):
            unit.body.add(tree.Refuse(unit.at(node), unit.body.visible, error))


def _typedef(unit: Unit, node: Node, ctype: CType) -> None:
    align = alignment(unit, unit.parsed.of_declarator(node), [])
    if isinstance(ctype, Scalar):
        ctype = evolve(ctype, alias=node.name, align=align if align > 1 else ctype.align)
    elif align > ctype.align and isinstance(plain := unqualified(ctype), Struct):
        ctype = evolve(plain, align=align, alias=node.name)
    elif align > ctype.align:
        raise unsupported(unit.at(node), "the attribute aligned on a typedef of an array")
    elif isinstance(plain := unqualified(ctype), Struct) and plain.tag is None:
        plain.alias = plain.alias or node.name
    unit.names[node.name] = Typedef(ctype)


def _declare_variable(unit: Unit, node: Node, ctype: CType, at: Position) -> None:
    if unit.at_file_scope or "extern" in node.storage:
        variable = _file_variable(unit, node, ctype, at)
    elif node.name in unit.names.maps[0]:
        raise CompileError(at, f"{node.name} is already declared in this block")
    else:
        variable = Variable(node.name, ctype, at, static="static" in node.storage)
    variable.align = alignment(unit, unit.parsed.of_declarator(node), node.align)
    unit.names[node.name] = variable
    if "extern" not in node.storage or node.init is not None:
        _define(unit, variable, node)
        for each in unit.parsed.of_declarator(node):
            if each.name == "section" and variable.static:
                name = "".join(token.text.strip('"') for token in each.arguments)
                if variable not in (members := unit.linkage.sections.setdefault(name, [])):
                    members.append(variable)


def _file_variable(unit: Unit, node: Node, ctype: CType, at: Position) -> Variable:
    known, symbols = unit.file_names.get(node.name), unit.linkage.symbols
    is_external = "static" not in node.storage and not unit.redefinable
    if known is None and is_external:
        known = symbols.get(node.name)
    elif symbols.get(node.name) is not known:
        is_external = False
    if not isinstance(known, Variable) or (unit.redefinable and "extern" not in node.storage):
        known = Variable(node.name, ctype, at, static=True, defined=False)
        unit.linkage.globals.append(known)
    elif node.init is not None and (known.initialised or (known.defined and unit.body)):
        raise CompileError(at, f"{node.name} is already declared at {known.at}")
    elif isinstance(known.type, Array) and known.type.length is None:
        known.type = ctype
    elif not compatible(known.type, ctype):
        raise CompileError(at, f"{node.name} was declared as {spell(known.type)} at {known.at}")
    if is_external:
        symbols[node.name] = known
    return known


def _define(unit: Unit, variable: Variable, node: Node) -> None:
    # Among bare statements, a variable is initialised in its turn, like a local.
    body, initialiser = None if "static" in node.storage else unit.body, None
    if isinstance(variable.type, VariableArray) and (body is None or node.init is not None):
        problem = "be initialised" if body else "be static"
        raise CompileError(variable.at, f"a variable-length array cannot {problem}")
    if node.init is not None:
        with unit.having(in_static_initialiser=body is None):
            variable.type, initialiser = typed_initialiser(unit, variable.type, node.init)
        variable.initialised, variable.at = True, unit.at(node)
        _learn_from(initialiser, variable)
    require_storable(unit, variable.name, variable.type, variable.at)
    variable.defined = True
    if body:
        if not variable.static:
            body.add_local(variable)
        body.add(tree.Declare(variable.at, body.visible, variable, initialiser))
    elif initialiser:
        for _, value in initialiser.stores:
            _require_constant(unit, value)
        unit.linkage.pending.append(tree.Declare(variable.at, (), variable, initialiser))


def require_storable(unit: Unit, name: str, ctype: CType, at: Position) -> None:
    if not is_complete(ctype):
        raise incomplete(unit, ctype, at, f"{name} has the incomplete type {spell(ctype)}")


def _learn_from(initialiser: Initialiser, variable: Variable) -> None:
    """A const integer's value, or how far a flexible array reaches, as GNU C allows."""
    ctype, stores = variable.type, initialiser.stores
    if isinstance(ctype, Integer) and ctype.const and stores:
        number = fold(stores[0][1])
        variable.constant = number if isinstance(number, int) else None
    elif isinstance(ctype, Struct):
        ends = [
            field.offset
            + (len(value.data) if isinstance(value, tree.StringLiteral) else field.size)
            for field, value in stores
        ]
        variable.extra = max([ctype.size, *ends]) - ctype.size
        if variable.extra and not variable.static:
            raise CompileError(variable.at, "only a static's flexible array can be initialised")


def _require_constant(unit: Unit, value: tree.Expression) -> None:
    """A static is initialised before main, when there are no locals and nothing may be called."""
    for it in tree.walk(value):
        is_local = isinstance(it, tree.Named) and not it.variable.static
        calls = isinstance(it, tree.Call) and not _is_folded(unit, it)
        if is_local or calls or isinstance(it, tree.Compound):
            raise CompileError(it.at, "a static's initialiser must be a constant")


def _is_folded(unit: Unit, call: tree.Call) -> bool:
    """gcc works out sqrt(2) and strlen("abc") while compiling."""
    name = call.routine.name if call.routine else ""
    return name == "strlen" or unit.preprocessor.system.header_of(name) == "math.h"


def _routine(unit: Unit, name: str, ctype: Function, at: Position, is_static: bool) -> Routine:
    known = unit.file_names.get(name) or unit.names.get(name)
    if not isinstance(known, Routine) or (is_static and name not in unit.names.maps[0]):
        known = None if is_static else unit.linkage.symbols.get(name)
    if not isinstance(known, Routine):
        known = Routine(name, ctype, at)
        if not is_static:
            unit.linkage.symbols[name] = known
    elif known.steps is None and (ctype.parameters is not None or known.error):
        known.type = ctype
    return known


def _declare_function(unit: Unit, node: Node, ctype: Function) -> Routine:
    # An inline function in a header is defined by every file that includes it.
    known = unit.linkage.symbols.get(node.name)
    repeats = "inline" in node.funcspec and isinstance(known, Routine) and known.steps is not None
    is_static = "static" in node.storage or (repeats and node.name in unit.definitions)
    routine = unit.names[node.name] = _routine(unit, node.name, ctype, unit.at(node), is_static)
    attributes = unit.parsed.of_declarator(node)
    alignment(unit, attributes, [])  # for its refusals
    if has_attribute(attributes, "alloc_size") or node.name == "extend_to_usable":
        routine.declares_size = True
    run_by_startup = {
        "constructor": unit.linkage.constructors,
        "destructor": unit.linkage.destructors,
    }
    for each in attributes:
        if each.name in run_by_startup:
            priority = attribute_number(unit, each) if each.arguments else _LAST_PRIORITY
            run_by_startup[each.name][routine] = priority
    return routine


def function_head(unit: Unit, node: Node) -> Routine:
    unit.old_style = {each.name: each for each in node.param_decls or ()}
    ctype = declared_type(unit, node.decl.type)
    if not isinstance(ctype, Function):
        raise unit.error(node, f"{node.decl.name} has a body, but is not a function")
    earlier = unit.file_names.get(node.decl.name)
    is_excused = unit.lenient or unit.redefinable or node.param_decls
    if isinstance(earlier, Routine) and not (is_excused or compatible(earlier.type, ctype)):
        before = f"{spell(earlier.type, earlier.name)} at {earlier.at}"
        raise unit.error(node.decl, f"this does not match the declaration {before}")
    routine = _declare_function(unit, node.decl, ctype)
    if routine.steps is not None and not unit.redefinable:
        raise unit.error(node.decl, f"{routine.name} is already defined at {routine.at}")
    if routine.steps is not None:
        routine = Routine(routine.name, ctype, routine.at)
        unit.names[routine.name] = unit.linkage.symbols[routine.name] = routine
    routine.type = ctype._replace(parameters=ctype.parameters or ())
    routine.prototyped = ctype.parameters is not None
    return routine


def implicit_declaration(unit: Unit, name: str, at: Position, is_called: bool) -> Routine:
    """The function that a name with no declaration stands for, or else an error."""
    linkage, preprocessor = unit.linkage, unit.preprocessor
    if is_called and name in unit.definitions:
        with suppress(CompileError):  # its types may be declared later still
            return _declared_ahead(unit, unit.definitions[name])
    if is_called and name in linkage.library_functions:
        return linkage.library_functions[name]
    if routine := linkage.standard(name):
        header = preprocessor.system.header_of(name)
        if header and header not in preprocessor.headers:
            unit.warn(at, f"{name} is used without its header; #include <{header}>")
            preprocessor.headers.add(header)
        return routine
    if explanation := unit.explain_missing(name):
        raise CompileError(at, explanation)
    error, is_new = undeclared_error(name, at, preprocessor, is_called), name not in linkage.symbols
    # Another file may yet define it, unless it is plainly the function of a header.
    is_foreign = isinstance(error, Unsupported) and not (
        unit.lenient or name in linkage.to_be_defined
    )
    if not is_called or (is_foreign and is_new):
        raise error
    routine = _routine(unit, name, Function(unit.types.int, None), at, is_static=False)
    if is_new and not unit.lenient:
        routine.error = error
        linkage.implicitly_declared.append(routine)
    return routine


def _declared_ahead(unit: Unit, definition: Node) -> Routine:
    """A call before the definition gets the type that the definition will give."""
    names, tags = (ChainMap(*each.maps[-unit.file_depth :]) for each in (unit.names, unit.tags))
    with unit.having(names=names, tags=tags, old_style={}):
        return function_head(unit, definition)
