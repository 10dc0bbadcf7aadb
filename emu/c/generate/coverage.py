"""What a program's code has reached, and the values that it compared."""

from collections.abc import Callable
from typing import Literal

from attrs import Factory, define

from emu.c.errors import Position
from emu.c.runtime.values import Value
from emu.c.symbols import Routine
from emu.ctype import Array

Kind = Literal["line", "true", "false", "case", "default", "assertion"]


@define(eq=False)
class Mark:
    """A statement, or one way out of a decision. The way into a failed assert is an "assertion"."""

    at: Position
    kind: Kind
    reached: bool = False


@define
class Coverage:
    """Give one to `Program.record`. Code that is generated without one pays nothing."""

    on_compare: Callable[[Position, str, int, int], None] | None = None
    # Each routine's marks, by the node of the tree and the outcome that they stand for.
    marks: dict[Routine, dict[tuple[object, object], Mark]] = Factory(dict)

    def mark(self, routine: Routine, key: tuple[object, object], at: Position, kind: Kind) -> Mark:
        return self.marks.setdefault(routine, {}).setdefault(key, Mark(at, kind))

    def compared(self, at: Position, symbol: str, left: Value, right: Value) -> None:
        if self.on_compare and type(left) is type(right) is int:
            self.on_compare(at, symbol, left, right)


def buffer_sizes(routine: Routine) -> list[int]:
    """The size in bytes of each of a function's local arrays."""
    arrays = (each.type for each in routine.variables if isinstance(each.type, Array))
    return [array.size for array in arrays if array.size]
