"""Recording a run step by step, as plain data for the page to draw."""

from collections.abc import Iterator

from attrs import frozen

from emu import Fault
from emu.c import tree
from emu.c.errors import Position, SourceFile
from emu.c.runtime.stack import Frame
from emu.c.runtime.values import Object
from emu.c.symbols import Variable
from emu.faults import LimitExceeded, NullDereference, OutOfBounds, Uninitialised
from sdslab.runner.cells import Json
from sdslab.runner.environment import Environment, Run
from sdslab.runner.inspector import Inspector
from sdslab.runner.narration import Narrator
from sdslab.runner.scene import Scene, Variables

MAX_STEPS = 3000
MAX_STEPS_ON_A_LINE = 100

# Once the page is full, how long the watched run goes on in the hope of drawing a fault.
_STEPS_AFTER_THE_LAST = 5_000_000
_OUTER_FRAMES, _INNER_FRAMES = 4, 28
_VARIABLES_SHOWN = 64
_INPUT_SHOWN = 1 << 16


@frozen
class Trace:
    """A step is the state just before a statement. It names objects by indexes into `figures`."""

    run: Run
    files: list[SourceFile]
    steps: list[Json]
    figures: list[Json]
    cut_short: bool
    stdin: bytes


def _fault_place(fault: Fault) -> tuple[Object, int] | None:
    """The object that a fault is about, and the offset of the first byte that is wrong."""
    it, address = fault.object, fault.address
    if it is None or address is None:
        return None
    if isinstance(fault, OutOfBounds) and fault.block and fault.block.start <= address:
        # The block is a member array or a row where the pointer was made from one.
        address = max(address, min(fault.block.end, it.start + it.reach))
    return it, address - it.start


def _lands_nowhere(fault: Fault) -> bool:
    if isinstance(fault, Uninitialised):  # its variable has ended, but nothing went there
        return False
    return fault.address is not None or isinstance(fault, NullDereference)


class _Tracer:
    def __init__(self, environment: Environment, files: list[SourceFile]) -> None:
        self.runtime, inspector = environment.runtime, Inspector(environment)
        self.scene = Scene(
            environment, inspector, has_sds=any("sds" in each.text for each in files)
        )
        self.narrator = Narrator(environment, inspector)
        self._own_files, self.files, self.steps = files, list(files), list[Json]()
        self.cut_short = False
        self._declared_later: set[Variable] = set()
        self._place: tuple[Frame, Position] | None = None
        self._steps_here = self._skipped = 0

    def on_step(self, frame: Frame, step: tree.Step) -> None:
        if isinstance(step, tree.Jump):
            return
        if len(self.steps) >= MAX_STEPS:
            self.cut_short, self.runtime.on_step = True, None
            if self.runtime.limits.weighted:
                self.runtime.steps_left = min(self.runtime.steps_left, _STEPS_AFTER_THE_LAST)
            return
        statements = frame.routine.steps or []
        is_main = frame.routine.name == "main" and len(self.runtime.stack.frames) == 1
        if not self.steps:
            self._declared_later = {s.variable for s in statements if isinstance(s, tree.Declare)}
        # A loop that stays on one line would use up the steps, and hide what follows it.
        self._steps_here = self._steps_here + 1 if self._place == (frame, step.at) else 1
        self._place = frame, step.at
        # The implicit return of main comes after the last statement, and is the final state.
        ends = is_main and step is statements[-1]
        if self._steps_here > MAX_STEPS_ON_A_LINE and not ends:
            self._skipped += 1
        elif not step.at.file.builtin:
            self.record(step.at, ends=ends)
        self.narrator.begin(frame, step.at)
        if isinstance(step, tree.Declare):
            self._declared_later.discard(step.variable)

    def on_fault(self, fault: Fault) -> None:
        own = (place.at for place in fault.site if not place.at.file.builtin)
        self.record(next(own, Position(self.files[0], 1)), ends=True, fault=fault)

    def _globals(self) -> Variables:
        own = [
            (it, (variable.name, self.runtime.resolved(variable.type)))
            for variable, it in self.runtime.statics.items()
            if variable.name and variable.at.file in self._own_files
            if variable not in self._declared_later
        ]
        return dict(own[-_VARIABLES_SHOWN:])

    def _frames(self) -> Iterator[tuple[Json, Variables]]:
        frames = self.runtime.stack.frames
        folded = max(len(frames) - _OUTER_FRAMES - _INNER_FRAMES, 0)
        for index, frame in enumerate(frames[:_OUTER_FRAMES] + frames[_OUTER_FRAMES + folded :]):
            if folded and index == _OUTER_FRAMES:
                yield {"folded": folded}, {}
            named = [each for each in frame.visible if each.name][-_VARIABLES_SHOWN:]
            # A variable-length array has no size, and no place, until its line has run.
            variables = {
                frame.object_of(each): (each.name, ctype)
                for each in named
                if (ctype := self.runtime.resolved(each.type, frame)).size
                and (each.type.size or each in frame.objects)
            }
            yield {"name": frame.routine.name, "line": frame.at.line}, variables

    def _where(self, at: Position) -> list[int]:
        if at.file not in self.files:
            self.files.append(at.file)
        return [self.files.index(at.file), at.line]

    def progress(self) -> Json:
        """How much the program has read, printed and been warned about."""
        runtime = self.runtime
        return {
            "stdin": runtime.files.stdin.tell(),
            "stdout": len(runtime.stdout),
            "stderr": len(runtime.stderr),
            "warnings": len(runtime.warnings),
        }

    def narration(self) -> Json:
        ran, lines = (None, []) if self.cut_short else self.narrator.just_run()
        place = self._where(ran) if ran and not ran.file.builtin else None
        return {"ran": place, "arithmetic": lines}

    def record(self, at: Position, *, ends: bool, fault: Fault | None = None) -> None:
        statics, frames = self._globals(), list(self._frames())
        variables = dict(statics)
        for _, each in frames:
            variables.update(each)
        fault_place = _fault_place(fault) if fault else None
        drawn, hidden = self.scene.draw(variables, fault_place)
        others = sorted(drawn.keys() - variables.keys(), key=self.scene.identity)
        step = {
            "at": self._where(at),
            "depth": len(self.runtime.stack.frames),
            "globals": [drawn[it] for it in statics],
            "frames": [frame | {"variables": [drawn[it] for it in each]} for frame, each in frames],
            "heap": [drawn[it] for it in others if it.on_heap],
            "static": [drawn[it] for it in others if not it.on_heap and it.live],
            "gone": [drawn[it] for it in others if not it.on_heap and not it.live],
            "hidden": hidden,
            "skipped": self._skipped,
            "ends": ends,
        }
        if fault and fault_place:
            step["fault"] = {
                "title": fault.title,
                "at": [self.scene.identity(fault_place[0]), fault_place[1]],
            }
        elif fault and _lands_nowhere(fault):
            step["fault"] = {"title": fault.title, "address": f"{fault.address or 0:#x}"}
        self.steps.append(step | self.progress() | self.narration())
        self._skipped = 0


def _run_unwatched(environment: Environment, files: list[SourceFile]) -> Run:
    """Watched steps are slow and count as more, so only a plain run can say how a long one ends.
    Its output goes where the first run's did."""
    again, first = environment.fresh(), environment.runtime
    second = again.runtime

    def pass_on_output() -> None:
        first.stdout[:], first.stderr[:] = second.stdout, second.stderr

    def before_waiting() -> None:
        pass_on_output()
        first.files.before_waiting()

    second.names_options, second.files.before_waiting = first.names_options, before_waiting
    try:
        return again.run(*files)
    finally:
        pass_on_output()
        first.warnings = second.warnings


def trace(environment: Environment, file: SourceFile, *more_files: SourceFile) -> Trace:
    tracer, runtime = _Tracer(environment, [file, *more_files]), environment.runtime
    runtime.on_step, runtime.on_fault = tracer.on_step, tracer.on_fault
    run = environment.run(file, *more_files)
    leaks = run.leaks
    if isinstance(run.fault, LimitExceeded) and runtime.steps_left < 0 and runtime.limits.weighted:
        limit, run = run.fault, _run_unwatched(environment, [file, *more_files])
        if tracer.steps and run.fault and run.fault.message == limit.message:
            tracer.steps[-1] |= tracer.progress()
        elif tracer.steps:
            tracer.steps.pop()  # the picture of a limit that was not really reached
            tracer.cut_short = True
    if not tracer.steps:
        tracer.record(Position(file, 1), ends=True)
    elif not tracer.steps[-1]["ends"]:
        # The program left by return or exit(), so the last picture stands, with all its output.
        ending = {"ends": True, "skipped": 0} | tracer.progress() | tracer.narration()
        tracer.steps.append(tracer.steps[-1] | ending)
    tracer.steps[-1]["leaked"] = [tracer.scene.identity(it) for it in leaks]
    stdin = bytes(runtime.files.stdin.data[:_INPUT_SHOWN])
    return Trace(run, tracer.files, tracer.steps, tracer.scene.figures, tracer.cut_short, stdin)
