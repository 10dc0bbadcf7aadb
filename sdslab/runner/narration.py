"""The pointer arithmetic of the statements that a trace has just run, in the REPL's words."""

from collections.abc import Iterator

from emu.c import tree
from emu.c.errors import Position
from emu.c.runtime.stack import Frame
from sdslab.runner.environment import Environment
from sdslab.runner.explain import Explanation
from sdslab.runner.inspector import Inspector

_LINES_SHOWN = 12
_POINTER_ARITHMETIC = (tree.Offset, tree.Difference, tree.MemberOf)


class Narrator:
    def __init__(self, environment: Environment, inspector: Inspector) -> None:
        self._inspector = inspector
        self._frames = environment.runtime.stack.frames
        # The statement that each call is in the middle of, outermost first, and its lines so far.
        self._under_way: list[tuple[Frame, Position, set[str]]] = []

    def begin(self, frame: Frame, at: Position) -> None:
        self._under_way[len(self._frames) - 1 :] = [(frame, at, set())]

    def just_run(self) -> tuple[Position | None, list[str]]:
        """Where the last statement to run is, and its lines. After a return that is the caller's,
        which went on; what was told of it before the call is not told again."""
        recent = self._under_way[max(len(self._frames) - 1, 0) :] or self._under_way[-1:]
        lines: list[str] = []
        for frame, _, told in reversed(recent):
            new = [line for line in self._lines(frame) if line not in told]
            told.update(new)
            lines += new
        return recent[0][1] if recent else None, list(dict.fromkeys(lines))[:_LINES_SHOWN]

    def _lines(self, frame: Frame) -> Iterator[str]:
        """Those of the step which the frame ran last, or is in the middle of."""
        for it in tree.expressions(frame.step) if frame.step else ():
            yield from Explanation(self._inspector, frame.values).lines(it, _POINTER_ARITHMETIC)
        has_returned = self._frames and frame not in self._frames
        if has_returned and isinstance(frame.step, tree.Return) and frame.result is not None:
            result = self._inspector.show_value(frame.routine.type.returns, frame.result)
            yield f"{frame.routine.name} returned {result}"
