"""What generating one function needs to remember."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from attrs import frozen

from emu.c.errors import Location, Position
from emu.c.generate.coverage import Kind
from emu.c.generate.reuse import Reuse
from emu.c.generate.source import Source
from emu.c.runtime.accessors import Accessors, Typing
from emu.c.runtime.stack import Frame
from emu.c.runtime.values import Undefined, Value, narrowed
from emu.c.symbols import Routine, Variable
from emu.c.tree import Expression
from emu.ctype import Field, Floating, Integer, Pointer
from emu.faults import Fault

if TYPE_CHECKING:
    from emu.c.generate.linker import Linker


@frozen
class Address:
    """A pointer as operands, which spares making the pair. It may not have wrapped yet."""

    base: str
    object: str
    offset: int = 0

    @property
    def number(self) -> str:
        return f"({self.base} + {self.offset})" if self.offset else self.base

    def __str__(self) -> str:
        return f"({self.number}, {self.object})"


class Context:
    """While `watched`, every variable is in memory and every value is recorded: in `observed` if
    that is given, or else in the frame."""

    def __init__(
        self,
        linker: "Linker",
        routine: Routine,
        rules: Callable[["Context", Expression], str],
        observed: dict[Expression, Value] | None,
    ) -> None:
        self.linker, self.runtime, self.routine = linker, linker.runtime, routine
        self.observed, self.watched = observed, linker.watched or observed is not None
        self.uses_cells = linker.uses_cells and not self.watched
        self.coverage, self.types = linker.coverage, linker.runtime.machine.types
        self.mask = self.types.target.size_max
        self.source = Source(
            runtime=self.runtime,
            stack=self.runtime.stack,
            frames=self.runtime.stack.frames,
            rules=self.runtime.pointers,
            link=linker.link,
            narrowed=narrowed,
            Fault=Fault,
            Frame=Frame,
            Undefined=Undefined,
        )
        self.line, self.constant = self.source.line, self.source.constant
        self.reuse = Reuse()
        self.registers = {
            variable: f"v{index}"
            for index, variable in enumerate(routine.variables)
            if isinstance(variable.type, Integer | Pointer | Floating)
            if not (variable.addressed or self.watched)
        }
        self.needs_objects = len(self.registers) < len(routine.variables) or self.watched
        self.weight = 0  # of the calls written so far, in steps
        self.loops = 0
        self.landings: dict[Expression, int] = {}  # each setjmp, and the index of its step
        self.in_assertion = False
        self.at: Position | None = None  # where `f.here` is known to be
        self.previous: list[str] = []
        self.evaluated: dict[Expression, str] = {}
        # Registers that the statement changes in passing, so that reading one must copy it.
        self.clobbered = frozenset[Variable]()
        self.depth = 0  # how many lists of steps are being written: more within `({ ... })`
        self._locations: dict[Position, Location] = {}
        self._rules, self._unset = rules, dict[Variable, Undefined]()

    def value(self, it: Expression) -> str:
        """Write what computes an expression, and return its operand."""
        return self.evaluated.get(it) or self.observe(it, self._rules(self, it))

    def observe(self, it: Expression, operand: str) -> str:
        if self.watched:
            operand = self.source.named(operand)
            self.line(f"seen[{self.constant(it)}] = {operand}")
        return operand

    def assign(self, register: str, operand: str) -> None:
        if operand != register:
            self.line(f"{register} = {operand}")
        self.reuse.forget_register(register)

    def locate(self, at: Position) -> None:
        """Call before writing anything that can fault or call."""
        if at != self.at:
            self.line(f"f.here = {self.location(at)}")
            self.at = at

    def location(self, at: Position) -> str:
        return self.constant(self._locations.setdefault(at, Location(self.routine.name, at)))

    def call(self, at: Position, function: object, *operands: object, weight: int = 2) -> str:
        """Call a function of ours that may fault."""
        self.locate(at)
        self.weight += weight
        self.reuse.forget_memory()
        name = function if isinstance(function, str) else self.constant(function)
        return self.source.computed(f"{name}({', '.join(map(str, operands))})")

    @contextmanager
    def when(self, condition: str) -> Iterator[None]:
        before = self.at
        with self.source.when(condition), self.reuse.conditional():
            yield
        self.at = before if self.at == before else None

    def accessors(self, field: Field, typing: Typing) -> Accessors:
        return self.linker.accessors(field, typing, self.uses_cells)

    def unset(self, variable: Variable) -> str:
        """What a register holds while it is uninitialised."""
        if variable not in self._unset:
            noun = f"the variable {variable.name}"
            self._unset[variable] = Undefined(
                f"{noun}, which is uninitialised",
                (Location(self.routine.name, variable.at),),
                event=f"{noun} was declared",
            )
        return self.constant(self._unset[variable])

    def reaching(self, node: object, outcome: object, at: Position, kind: Kind) -> str:
        """A statement that records coverage."""
        assert self.coverage
        mark = self.coverage.mark(self.routine, (node, outcome), at, kind)
        return f"{self.constant(mark)}.reached = True"
