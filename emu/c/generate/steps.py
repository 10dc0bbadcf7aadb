"""The Python for one step."""

from collections.abc import Callable, Mapping

from emu.c import tree
from emu.c.constants import fold
from emu.c.errors import Location, Position
from emu.c.generate import declarations, operators
from emu.c.generate.context import Context
from emu.c.generate.coverage import Coverage, Mark
from emu.c.runtime.core import Runtime
from emu.c.runtime.stack import Frame
from emu.c.runtime.values import Undefined, Value, defined
from emu.c.tree import Expression, Label, Step
from emu.ctype import is_void

_WATCHED_STEPS = 5


def write_step(context: Context, step: Step, go: Callable[[Label], str], counter: str) -> None:
    """`go` gives the statement that jumps to a label, and `counter` is the name that it sets."""
    _announce(context, step)
    match step:
        case tree.Evaluate():
            context.value(step.expression)
        case tree.Declare():
            declarations.declare(context, step.at, step.variable, step.initialiser)
        case tree.Branch():
            _branch(context, step.test, step.when, go(step.target))
        case tree.Switch():
            context.line(f"{counter} = {_switch(context, step)}")
        case tree.Jump():
            _end_variables(context, step)
            context.line(go(step.target))
        case tree.Return():
            _return(context, step)
        case tree.Refuse():
            context.line(f"raise {context.constant(step.error)}.with_traceback(None)")


def _branch(context: Context, test: Expression, when: bool, jump: str) -> None:
    """In a loop's `a && b`, each side can leave the loop by itself."""
    is_chain = isinstance(test, tree.Binary) and test.symbol == ("||" if when else "&&")
    leaves = jump.endswith(("break", "continue"))
    if is_chain and leaves and not context.watched and fold(test) is None:
        for side in tree.operands(test):
            _branch(context, side, when, jump)
        return
    decision = operators.decision(context, test)
    context.line(f"if {decision if when else f'not {decision}'}: {jump}")


def _announce(context: Context, step: Step) -> None:
    if context.watched:
        arguments = f"runtime, f, {context.constant(step)}, {context.location(step.at)}"
        context.line(f"seen = {context.constant(_arrive)}({arguments})")
        context.at = step.at
        context.weight += _WATCHED_STEPS
    if context.observed is not None:
        context.line(f"seen = {context.constant(context.observed)}")
    # A function's closing brace is no line to reach, nor is a jump that the language implies.
    implied = isinstance(step, tree.Jump) or step is (context.routine.steps or [])[-1]
    is_bare_declaration = isinstance(step, tree.Declare) and step.initialiser is None
    if context.coverage and not implied and not is_bare_declaration:
        context.line(context.reaching(step, None, step.at, "line"))
    around = context.clobbered if context.depth > 1 else frozenset()
    context.clobbered = around | step.clobbers


def _arrive(runtime: Runtime, frame: Frame, step: Step, here: Location) -> dict[Expression, Value]:
    """Begin a step that somebody watches. Return where its expressions' values go."""
    frame.here, frame.visible = here, step.visible
    if runtime.on_step:
        runtime.on_step(frame, step)
    frame.step, frame.values = step, {}
    return frame.values


def _end_variables(context: Context, step: tree.Jump) -> None:
    kept = set(step.target.visible)
    ended = tuple(each for each in step.visible if each not in kept)
    if any(each not in context.registers for each in ended):
        context.call(step.at, "stack.end_variables", "f", context.constant(ended), weight=8)


def _switch(context: Context, step: tree.Switch) -> str:
    """An operand for the index of the step to go to."""
    value = context.source.named(context.value(step.value))
    context.locate(step.at)
    context.line(f"if type({value}) is Undefined: raise {value}.fault('a decision')")
    context.weight += len(step.cases) // 8
    if coverage := context.coverage:
        steps = step.default.steps or []

        def mark(label: Label) -> Mark:
            at = steps[label.index].at if label.index < len(steps) else step.at
            if label is step.default:
                return coverage.mark(context.routine, (step, label), step.at, "default")
            return coverage.mark(context.routine, (step, label), at, "case")

        marks = {number: mark(label) for number, label in step.cases.items()}
        arguments = map(context.constant, (coverage, step.at, marks, mark(step.default)))
        context.call(step.at, _record_switch, value, *arguments)
    cases = {number: label.index for number, label in step.cases.items()}
    return f"{context.constant(cases)}.get({value}, {step.default.index})"


def _record_switch(
    value: int, coverage: Coverage, at: Position, cases: Mapping[int, Mark], default: Mark
) -> None:
    cases.get(value, default).reached = True
    for number in cases if coverage.on_compare else ():
        coverage.compared(at, "==", value, number)


def _return(context: Context, step: tree.Return) -> None:
    routine, result = context.routine, "None"
    if step.value:
        result = context.value(step.value)
    elif not is_void(routine.type.returns):
        result = context.call(step.at, _no_result, "runtime", context.constant(routine.name))
    if step.value and routine.declares_size:
        result = context.call(step.at, _declared, "runtime", result)
    if context.needs_objects:
        context.locate(step.at)
    if context.watched:
        context.line(f"f.result = {result}")
    context.line(f"return {result}")


def _no_result(runtime: Runtime, name: str) -> Undefined:
    origin = f"the result of {name}, which returned none"
    return Undefined(origin, runtime.stack.site(), event=f"{name} ended without a value").lasting()


def _declared(runtime: Runtime, pointer: Value) -> Value:
    """alloc_size tells the compiler of all that the program may reach by now."""
    if it := defined(pointer, "a pointer")[1]:
        it.whole.declared_end = max(it.whole.declared_end, it.whole.read_end)
    return pointer
