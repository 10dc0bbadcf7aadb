"""A function while its statements are being typed into a flat list of steps."""

from collections.abc import Callable

from attrs import Factory, define

from emu.c import tree
from emu.c.errors import CompileError, Position
from emu.c.sema.sequencing import check_sequencing
from emu.c.symbols import Routine, Variable, VariableArray
from emu.c.tree import Expression, Label, Step
from emu.ctype import Array
from emu.layout import round_up


@define
class Body:
    routine: Routine
    warn: Callable[[Position, str], None]
    steps: list[Step] = Factory(list)
    visible: tuple[Variable, ...] = ()
    labels: dict[str, Label] = Factory(dict)
    gotos: dict[str, Position] = Factory(dict)
    breaks: list[Label] = Factory(list)
    continues: list[Label] = Factory(list)
    switches: list[tree.Switch] = Factory(list)

    def add(self, step: Step) -> None:
        self.steps.append(step)
        for root in tree.expressions(step):
            inside = list(tree.walk(root))
            step.compounds += tuple(each for each in inside if isinstance(each, tree.Compound))
            changes = [each for each in inside if isinstance(each, tree.Assign)]
            if isinstance(step, tree.Evaluate) and changes == [root]:
                continue
            places = (each.place for each in changes if isinstance(each.place, tree.Named))
            step.clobbers |= {place.variable for place in places}
            if changes and not self.routine.lenient:
                check_sequencing(root, self.warn)
        if step.compounds:
            step.clobbers = frozenset(self.routine.variables)

    def evaluate(self, expressions: list[Expression]) -> None:
        for each in expressions:
            self.add(tree.Evaluate(each.at, self.visible, each))

    def place(self, label: Label) -> None:
        label.index, label.steps, label.visible = len(self.steps), self.steps, self.visible

    def jump(self, at: Position, label: Label) -> None:
        self.steps.append(tree.Jump(at, self.visible, label))

    def reserve(self, variable: Variable) -> None:
        routine = self.routine
        ctype, align = variable.type, max(variable.type.align, variable.align)
        # Compilers align a buffer of 16 bytes or more, and programs carve objects out of one.
        if isinstance(ctype, Array) and ctype.element.size == 1 and ctype.size >= 16:
            align = max(align, 16)
        variable.offset = round_up(routine.frame_size, align)
        routine.frame_size = variable.offset + variable.type.size
        routine.variables.append(variable)

    def add_local(self, variable: Variable) -> None:
        self.reserve(variable)
        self.visible += (variable,)

    def finish(self, at: Position, result: Expression | None) -> None:
        for name, where in self.gotos.items():
            if self.labels[name].index < 0:
                raise CompileError(where, f"there is no label {name}")
        self.steps.append(tree.Return(at, self.visible, result))
        _check_jumps(self.steps, [])
        self.routine.steps = self.steps


def _check_jumps(steps: list[Step], around: list[list[Step]]) -> None:
    around = [*around, steps]
    for step in steps:
        for label in tree.targets(step):
            reachable = around[-1:] if isinstance(step, tree.Switch) else around
            if not any(label.steps is each for each in reachable):
                raise CompileError(step.at, "this jumps into a statement expression")
            for variable in label.visible:
                if isinstance(variable.type, VariableArray) and variable not in step.visible:
                    problem = f"this jumps into the scope of {variable.name}"
                    raise CompileError(step.at, f"{problem}, a variable-length array")
        for compound in step.compounds:
            _check_jumps(compound.steps, around)
