"""The call stack, in emulated memory. It grows down, and knows which variable holds an address."""

from emu.blocks import Block
from emu.c.errors import Location, Position, Site
from emu.c.tree import Routine, Variable
from emu.c.values import Object, Pointer, Value, VariadicArguments
from emu.faults import LimitExceeded, OutOfMemory
from emu.layout import round_up
from emu.machine import Machine
from emu.memory import FREED, ODD, ONE_BYTE, PAGE, UNINITIALISED

STACK_BYTES = 8 << 20

_FRAMES_IN_A_SITE = 6


def variable_block(variable: Variable, address: int) -> Block:
    label = f"variable {variable.name}" if variable.name else "compound literal"
    return Block(address, variable.type.size, variable.type.size, label=label)


def frame_tags(routine: Routine) -> bytes:
    """A new frame's shadow: variables uninitialised, padding unmapped, and a gap above."""
    if routine.frame_size > STACK_BYTES:
        return bytes(STACK_BYTES + 16)
    tags = bytearray(round_up(routine.frame_size + 1, 16))
    for index, variable in enumerate(routine.variables):
        start, size = variable.offset, variable.type.size
        tags[start : start + size] = ONE_BYTE[UNINITIALISED | ODD * (index & 1)] * size
    return bytes(tags)


class Frame:
    __slots__ = ("at", "base", "objects", "pointers", "result", "routine", "variadic", "visible")

    def __init__(self, routine: Routine, base: int) -> None:
        self.routine, self.base = routine, base
        self.at: Position = routine.at
        self.pointers: dict[int, Pointer] = {}
        # Only variables whose address has been taken have an object.
        self.objects: dict[Variable, Object] = {}
        self.variadic: VariadicArguments | None = None
        self.visible: tuple[Variable, ...] = ()
        self.result: Value = None

    def object_of(self, variable: Variable) -> Object:
        found = self.objects.get(variable)
        if found is None:
            block = variable_block(variable, self.base + variable.offset)
            born = (Location(self.routine.name, variable.at),)
            found = self.objects[variable] = Object(block, born, pointers=self.pointers)
        return found


class Stack:
    def __init__(self, machine: Machine, max_depth: int) -> None:
        self._memory, self._max_depth = machine.memory, max_depth
        self._lowest = machine.reserve(STACK_BYTES + PAGE)
        if not self._lowest:
            raise OutOfMemory("no address space is left for a stack")
        self._pointer = self._highest = self._lowest + STACK_BYTES
        self.frames: list[Frame] = []
        machine.add_owner(self)

    def push(self, routine: Routine, tags: bytes) -> Frame:
        size = len(tags)
        base = self._pointer - size
        if len(self.frames) >= self._max_depth:
            raise LimitExceeded(
                f"calls are nested {self._max_depth:,} deep; is the recursion endless?"
            )
        if base < self._lowest:
            raise LimitExceeded(f"calling {routine.name} overflows the 8 MiB stack")
        page, start = self._memory.pages.get(base >> 12), PAGE + (base & 4095)
        if page is not None and start + size <= 2 * PAGE:
            page[start : start + size] = tags
        else:
            self._memory.put(base, None, tags)
        self._pointer = base
        self.frames.append(frame := Frame(routine, base))
        return frame

    def pop(self, frame: Frame, size: int) -> None:
        if frame.objects:
            self.end_variables(frame, tuple(frame.objects))
        if frame.variadic:
            frame.variadic.end_life(())
        self.frames.pop()
        self._memory.mark(frame.base, size, FREED)
        self._pointer = frame.base + size

    def end_variables(self, frame: Frame, variables: tuple[Variable, ...]) -> None:
        for variable in variables:
            if found := frame.objects.pop(variable, None):
                found.end_life((Location(frame.routine.name, frame.at),))

    def site(self) -> Site:
        frames = self.frames[: -_FRAMES_IN_A_SITE - 1 : -1]
        return tuple([Location(frame.routine.name, frame.at) for frame in frames])

    def variable_at(self, address: int) -> tuple[Frame, Variable] | None:
        if self._pointer <= address < self._highest:
            frame = next(frame for frame in self.frames if frame.base <= address)
            for variable in frame.routine.variables:
                if 0 <= address - frame.base - variable.offset < variable.type.size:
                    return frame, variable
        return None

    def block_at(self, address: int) -> Block | None:
        found = self.variable_at(address)
        return found and variable_block(found[1], found[0].base + found[1].offset)
