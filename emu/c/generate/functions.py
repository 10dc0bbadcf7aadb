"""A routine as a Python function: its frame, its parameters, and its end."""

from collections.abc import Callable
from typing import TYPE_CHECKING

from emu.c import tree
from emu.c.errors import CompileError, Location
from emu.c.generate import flow, jumps, places
from emu.c.generate.context import Context
from emu.c.generate.expressions import value_of
from emu.c.runtime.stack import STACK_ALIGNMENT, frame_bytes, frame_tags
from emu.c.runtime.values import Value
from emu.c.symbols import Routine, Variable
from emu.c.tree import Expression, Named

if TYPE_CHECKING:
    from emu.c.generate.linker import Linker

_CALL_STEPS, _PUSH_STEPS = 4, 40


def generate(
    linker: "Linker", routine: Routine, observed: dict[Expression, Value] | None = None
) -> Callable[..., Value]:
    context = Context(linker, routine, value_of, observed)
    source = context.source
    names = [context.registers.get(each, f"a{n}") for n, each in enumerate(routine.parameters)]
    variadic = ["variadic"] if routine.type.variadic else []
    with source.suite(f"def function({', '.join(names + variadic)})"):
        # Only the body can tell whether the frame will hold anything.
        entrance = len(source.lines)
        with source.suite("try"):
            _body(context, names)
        with source.suite("except Fault as fault"):
            source.line("if not fault.site: runtime.locate(fault)")
            source.line("raise")
        enter, leave = _full_frame(context) if context.needs_objects else _bare_frame(context)
        with source.suite("finally"):
            source.line(leave)
        source.lines[entrance:entrance] = [f" {line}" for line in enter]
    try:
        return source.function("function")
    except (SyntaxError, MemoryError):  # how Python's parser reports its own limits
        raise CompileError(routine.at, f"{routine.name} is nested too deeply") from None


def _body(context: Context, parameters: list[str]) -> None:
    routine = context.routine
    context.at = routine.at
    context.weight += _CALL_STEPS
    if context.needs_objects:
        context.weight += _PUSH_STEPS + 20 * len(routine.variables) + routine.frame_size // 256
    if routine.type.variadic:
        context.needs_objects = True
        context.line("f.variadic = variadic")
    if context.watched:
        context.line("seen = {}")
    for parameter, name in zip(routine.parameters, parameters, strict=True):
        context.line(f"if type({name}) is Undefined: {name} = {name}.lasting()")
        places.write(context, Named(parameter.type, routine.at, parameter), name)
    early = _used_before_declared(routine.steps or [])
    for variable, name in context.registers.items():
        if variable in early and variable not in routine.parameters:
            context.line(f"{name} = {context.unset(variable)}")
    context.landings = jumps.landings(routine.steps or []) if routine.calls_setjmp else {}
    flow.write_steps(context, routine.steps or [])


def _used_before_declared(steps: list[tree.Step]) -> set[Variable]:
    """A jump may skip a declaration, and an initialiser may mention its own variable."""
    found: set[Variable] = set()
    for step in steps:
        for label in tree.targets(step):
            found |= set(label.visible).difference(step.visible)
        for compound in step.compounds:
            found |= _used_before_declared(compound.steps)
        if isinstance(step, tree.Declare):
            parts = (it for each in tree.expressions(step) for it in tree.walk(each))
            if step.compounds or any(
                getattr(it, "variable", None) is step.variable for it in parts
            ):
                found.add(step.variable)
    return found


def _bare_frame(context: Context) -> tuple[list[str], str]:
    routine, size = context.constant(context.routine), frame_bytes(context.routine)
    enter = [
        f"b = stack.pointer - {size}",
        f"if b < stack.lowest or len(frames) >= stack.max_depth: raise stack.overflow({routine})",
        f"f = Frame(); f.routine = {routine}; f.here = {context.location(context.routine.at)}",
        "f.base = stack.pointer = b; frames.append(f)",
    ]
    return enter, f"frames.pop(); stack.pointer = b + {size}"


def _full_frame(context: Context) -> tuple[list[str], str]:
    routine = context.routine
    variables = [each for each in routine.variables if each not in context.registers]
    alignments = [max(each.align, each.type.align) for each in variables]
    arguments = (
        routine,
        Location(routine.name, routine.at),
        variables,
        frame_tags(routine, variables),
        max([STACK_ALIGNMENT, *alignments]),
    )
    push = f"f = stack.push({', '.join(map(context.constant, arguments))})"
    return [push, "b = f.base; objects = f.objects"], "stack.pop(f)"
