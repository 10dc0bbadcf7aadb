"""From a routine's steps to something callable. A step's closure returns the next step's index."""

from collections.abc import Callable

from emu.c import tree
from emu.c.closures import Closures, Entry
from emu.c.conversions import is_void
from emu.c.runtime import Runtime
from emu.c.stack import Frame, frame_tags
from emu.c.tree import Routine, Step
from emu.c.values import Undefined, Value, VariadicArguments
from emu.faults import Fault, LimitExceeded

Instruction = Callable[[Frame], int]

_RETURN = -1


def _instruction(closures: Closures, routine: Routine, step: Step, following: int) -> Instruction:
    closures.line, runtime = step.at, closures.runtime
    match step:
        case tree.Evaluate() | tree.Declare():
            if isinstance(step, tree.Evaluate):
                action = closures.compile(step.expression)
            else:
                action = closures.initialise(step.variable, step.initialiser)

            def act(frame: Frame) -> int:
                action(frame)
                return following

            return act
        case tree.Branch():
            test, target = closures.truth(step.test), step.target.index
            if_true, if_false = (target, following) if step.when else (following, target)
            return lambda frame: if_true if test(frame) else if_false
        case tree.Switch():
            value, default = closures.compile(step.value), step.default.index
            cases = {number: label.index for number, label in step.cases.items()}
            return lambda frame: cases.get(value(frame), default)
        case tree.Jump():
            ended = tuple(each for each in step.visible if each not in step.target.visible)
            target = step.target.index

            def jump(frame: Frame) -> int:
                if ended and frame.objects:
                    runtime.stack.end_variables(frame, ended)
                return target

            return jump
    assert isinstance(step, tree.Return)
    result = closures.compile(step.value) if step.value else None
    owes_value = not is_void(routine.type.returns)

    def leave(frame: Frame) -> int:
        if result:
            frame.result = result(frame)
        elif owes_value:
            origin = f"the result of {routine.name}, which returned none"
            frame.result = Undefined(origin, runtime.stack.site())
        return _RETURN

    return leave


def compile_routine(runtime: Runtime, routine: Routine, closures: Closures) -> Entry:
    steps = routine.steps or []
    code = [_instruction(closures, routine, step, index) for index, step in enumerate(steps, 1)]
    positions = [step.at for step in steps]
    writers = [closures.local(parameter).write for parameter in routine.parameters]
    tags, stack = frame_tags(routine), runtime.stack

    def entry(arguments: list[Value], variadic: VariadicArguments | None) -> Value:
        frame = stack.push(routine, tags)
        frame.variadic, on_step, index = variadic, runtime.on_step, 0
        try:
            for write, argument in zip(writers, arguments, strict=False):
                write(frame, argument)
            while index != _RETURN:
                frame.at = positions[index]
                runtime.steps_left -= 1
                if runtime.steps_left < 0:
                    limit = runtime.limits.steps
                    raise LimitExceeded(f"still running after {limit:,} steps; is a loop endless?")
                if on_step:
                    frame.visible = steps[index].visible
                    on_step(frame, steps[index])
                index = code[index](frame)
        except Fault as fault:
            if not fault.site:
                runtime.locate(fault)
            raise
        finally:
            stack.pop(frame, len(tags))
        return frame.result

    return entry
