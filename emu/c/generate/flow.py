"""From a flat list of steps to Python, which has no goto.

A counter holds the index of the step that control is bound for. A jump forwards sets it, and the
blocks on the way, each under `if counter <= its index`, are passed over. The steps between a jump
backwards and its target form a `while` loop. So goto and Duff's device need nothing special.
"""

from contextlib import nullcontext
from itertools import accumulate, pairwise

from attrs import frozen

from emu.c import tree
from emu.c.generate import jumps
from emu.c.generate import steps as statements
from emu.c.generate.context import Context
from emu.c.tree import Label, Step

_MAX_LOOPS = 10  # Python nests 20 blocks
_LINES_IN_A_STEP = 3
_MAX_TEMPORARIES = 16  # that are kept for later steps; each one makes a call slower


class Escape(Exception):
    """A jump out of a statement expression."""

    def __init__(self, label: Label) -> None:
        self.label = label


@frozen
class _Loop:
    first: int
    last: int


def _all_targets(step: Step) -> list[Label]:
    """With those of the statement expressions in it."""
    inner = (each for it in step.compounds for each in it.steps)
    return tree.targets(step) + [label for each in inner for label in _all_targets(each)]


def _loops(edges: list[tuple[int, int]], room: int) -> list[_Loop]:
    """Loops, outermost first, such that each jump backwards stays in the innermost around it."""
    loops: list[_Loop] = []
    for source, target in sorted(edge for edge in edges if edge[1] <= edge[0]):
        # One that holds the target, and does not start there, would overlap: absorb it.
        for other in [each for each in loops if each.first < target <= each.last]:
            loops.remove(other)
            target = min(target, other.first)
        loops = [each for each in loops if each.last != source]
        loops.append(_Loop(target, source))
    kept, around = list[_Loop](), list[_Loop]()
    for loop in sorted(loops, key=lambda loop: (loop.first, -loop.last)):
        around = [each for each in around if each.last >= loop.first]
        if len(around) < max(room, 1):
            around.append(loop)
            kept.append(loop)
    return kept


class _Flow:
    def __init__(self, context: Context, steps: list[Step]) -> None:
        self.context, self.steps, self.counter = context, steps, f"pc{context.depth}"
        edges, starts = [], {0, len(steps)}
        for index, step in enumerate(steps):
            labels = _all_targets(step)
            if labels and not self._falls_through(index):
                edges += [(index, label.index) for label in labels if label.steps is steps]
                starts.add(index + 1)
        self.loops = _loops(edges, _MAX_LOOPS - context.loops)
        self.innermost: list[_Loop | None] = [None] * len(steps)
        for loop in self.loops:
            self.innermost[loop.first : loop.last + 1] = [loop] * (loop.last + 1 - loop.first)
        # A longjmp comes in at the top, and passes over all that is before its setjmp.
        self.landings = set() if context.depth else set(context.landings.values())
        self.targets = {target for _, target in edges} | self.landings
        self.starts = sorted(starts | self.targets)
        self.passed_over = self._passed_over(edges)
        if context.runtime.limits.weighted:
            # A loop's test and its body are counted at one go, which is near enough.
            self.starts = [start for start in self.starts if not self._only_follows(start)]

    def _only_follows(self, index: int) -> bool:
        """Whether a step is reached only from the one before, which can at most leave a loop."""
        if not 0 < index < len(self.steps) or index in self.targets or self.passed_over[index]:
            return False
        same_loop = self.innermost[index] == self.innermost[index - 1]
        return same_loop and not self.passed_over[index - 1]

    def _falls_through(self, index: int) -> bool:
        """A jump to the next step only ends variables."""
        step = self.steps[index]
        is_jump = isinstance(step, tree.Jump) and step.target.steps is self.steps
        return is_jump and tree.targets(step)[0].index == index + 1

    def _passed_over(self, edges: list[tuple[int, int]]) -> list[int]:
        """For each step, how many jumps go past it without running it."""
        changes = [0] * (len(self.steps) + 1)
        for source, target in edges:
            loop, first = self.innermost[source], source + 1
            if loop and target <= source:
                first = loop.first
            elif loop and target > loop.last and not isinstance(self.steps[source], tree.Switch):
                first = loop.last + 1
            changes[first] += 1
            changes[target] -= 1
        for target in self.landings:
            changes[0] += 1
            changes[target] -= 1
        return list(accumulate(changes))

    def write(self) -> None:
        if self.targets:
            self.context.line(f"{self.counter} = 0")
        with jumps.catching(self.context, self.counter) if self.landings else nullcontext():
            self._range(list(pairwise(self.starts))[::-1], self.loops[::-1], len(self.steps) - 1)

    def _range(self, blocks: list[tuple[int, int]], loops: list[_Loop], last: int) -> None:
        """Write the blocks up to a step. Both lists are reversed, and consumed."""
        context, source = self.context, self.context.source
        while blocks and blocks[-1][0] <= last:
            start, end = blocks[-1]
            if loops and loops[-1].first == start:
                loop = loops.pop()
                context.loops += 1
                with source.suite(f"while {self.counter} <= {loop.last}"):
                    self._range(blocks, loops, loop.last)
                    source.line("break")
                context.loops -= 1
            elif blocks.pop() and self.passed_over[start]:
                with source.suite(f"if {self.counter} <= {start}"):
                    self._block(start, end)
            else:
                self._block(start, end)

    def _block(self, start: int, end: int) -> None:
        context, written = self.context, self.context.source.lines
        if start in self.targets:
            context.at = None
        self._forget_results()
        # Watched, steps are counted one by one, so that the last one shown is the last allowed.
        for first, stop in pairwise(range(start, end + 1)) if context.watched else [(start, end)]:
            counting, at = len(written), context.location(self.steps[first].at)
            context.line("runtime.steps_left = left = runtime.steps_left - STEPS")
            context.line(f"if left < 0: runtime.out_of_steps({at})")
            for index in range(first, stop):
                self._step(index)
            count = stop - first
            if context.runtime.limits.weighted:
                lines = len(written) - counting
                count = max(context.weight + lines // _LINES_IN_A_STEP, 1)
            context.weight = 0
            written[counting] = written[counting].replace("STEPS", str(count))

    def _forget_results(self) -> None:
        self.context.reuse.forget_all()
        if self.context.depth == 1:
            self.context.source.temporaries = 0

    def _step(self, index: int) -> None:
        context, step = self.context, self.steps[index]
        if context.source.temporaries > _MAX_TEMPORARIES:
            self._forget_results()

        def go(label: Label) -> str:
            if label.steps is not self.steps:
                return f"raise {context.constant(Escape)}({context.constant(label)})"
            loop, statement = self.innermost[index], f"{self.counter} = {label.index}"
            if self._falls_through(index):
                return "pass"
            if label.index <= index:
                return f"{statement}; continue"
            return f"{statement}; break" if loop and label.index > loop.last else statement

        escaping = dict.fromkeys(_all_targets(step)[len(tree.targets(step)) :])
        caught = [label for label in escaping if label.steps is self.steps]
        if not caught:
            statements.write_step(context, step, go, self.counter)
            return
        with context.source.suite("try"):
            statements.write_step(context, step, go, self.counter)
        with context.source.suite(f"except {context.constant(Escape)} as escape"):
            context.line(f"if escape.label.steps is not {context.constant(self.steps)}: raise")
            for label in caught:
                context.line(f"if escape.label is {context.constant(label)}: {go(label)}")
        context.at = None


def write_steps(context: Context, steps: list[Step]) -> None:
    flow = _Flow(context, steps)
    context.depth += 1
    flow.write()
    context.depth -= 1
    context.reuse.forget_all()
