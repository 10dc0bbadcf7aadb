"""The call stack, in emulated memory. It grows down, and knows which variable holds an address."""

from bisect import bisect_left
from collections.abc import Sequence
from operator import attrgetter
from typing import Any

from emu.blocks import Block
from emu.c.errors import Location, Position, Site
from emu.c.runtime.aliasing import classes_in
from emu.c.runtime.values import Object, Pointer, Value, VariadicArguments
from emu.c.symbols import Extent, Routine, Variable
from emu.faults import Fault, LimitExceeded, OutOfMemory
from emu.layout import round_up
from emu.machine import Machine
from emu.memory import FREED, ODD, ONE_BYTE, PAGE, UNINITIALISED, UNMAPPED

STACK_BYTES = 8 << 20
STACK_ALIGNMENT = 16

_INNERMOST = slice(None, -7, -1)  # the six calls that a site names
_HERE = attrgetter("here")


def variable_block(variable: Variable, address: int, size: int | None = None) -> Block:
    size = variable.type.size if size is None else size
    label = f"variable {variable.name}" if variable.name else "compound literal"
    return Block(address, size, size, label=label)


def declare(it: Object, variable: Variable) -> Object:
    """Give a variable's object its type."""
    variable.type_classes = it.types = variable.type_classes or classes_in(variable.type)
    it.declared = variable.type
    return it


def frame_bytes(routine: Routine) -> int:
    """With a gap above. It is the same wherever scalars live, so addresses are too."""
    return round_up(routine.frame_size + 1, STACK_ALIGNMENT)


def frame_tags(routine: Routine, variables: Sequence[Variable]) -> bytes:
    """A new frame's shadow: these variables uninitialised, and all else unmapped."""
    if routine.frame_size > STACK_BYTES:
        return bytes(STACK_BYTES + STACK_ALIGNMENT)
    tags = bytearray(frame_bytes(routine))
    for index, variable in enumerate(each for each in variables if each.type.size):
        start, size = variable.offset, variable.type.size
        tags[start : start + size] = ONE_BYTE[UNINITIALISED | ODD * (index & 1)] * size
    return bytes(tags)


class Frame:
    """Generated code makes the frame of a function that keeps nothing in memory by itself, with
    only `routine`, `base` and `here`. `Stack.push` makes the others."""

    routine: Routine
    base: int
    here: Location
    variables: Sequence[Variable] = ()  # those that live in memory
    variadic: VariadicArguments | None = None
    top: int
    pointers: dict[int, Pointer]
    objects: dict[Variable, Object]  # made when first needed
    lengths: dict[Extent, int]
    # Below the base, newest last: variable-length arrays and the blocks of alloca.
    extras: list[Object]
    # While somebody watches: the locals in scope, the step under way and what it has computed.
    # The step and the keys are nodes of the tree, which only generated code and the watcher read.
    visible: tuple[Variable, ...] = ()
    step: Any = None
    values: dict[Any, Value]
    result: Value = None

    @property
    def at(self) -> Position:
        return self.here.at

    def object_of(self, variable: Variable) -> Object:
        found = self.objects.get(variable)
        if found is None:
            block = variable_block(variable, self.base + variable.offset)
            born = (Location(self.routine.name, variable.at),)
            found = self.objects[variable] = Object(block, born, pointers=self.pointers)
            declare(found, variable)
        return found


class Stack:
    def __init__(self, machine: Machine, max_depth: int) -> None:
        self._memory, self.max_depth = machine.memory, max_depth
        self.lowest = machine.reserve_top(STACK_BYTES + PAGE)
        if not self.lowest:
            raise OutOfMemory("no address space is left for a stack")
        self.pointer = self._highest = self.lowest + STACK_BYTES
        self.frames: list[Frame] = []
        self._asker: Frame | None = None
        self._site: Site = ()
        machine.add_owner(self)

    def overflow(self, routine: Routine) -> Fault:
        if len(self.frames) >= self.max_depth:
            depth = self.max_depth
            return LimitExceeded(f"calls are nested {depth:,} deep; is the recursion endless?")
        return LimitExceeded(f"calling {routine.name} overflows the 8 MiB stack")

    def push(
        self,
        routine: Routine,
        here: Location,
        variables: Sequence[Variable],
        tags: bytes,
        align: int,
    ) -> Frame:
        size = len(tags)
        base = (self.pointer - size) & -align
        if len(self.frames) >= self.max_depth or base < self.lowest:
            raise self.overflow(routine)
        page, start = self._memory.pages.get(base >> 12), PAGE + (base & 4095)
        if page is not None and start + size <= 2 * PAGE:
            page[start : start + size] = tags
        else:
            self._memory.put(base, None, tags)
        frame = Frame()
        frame.routine, frame.base, frame.here, frame.top = routine, base, here, self.pointer
        frame.variables, frame.pointers, frame.objects = variables, {}, {}
        frame.lengths, frame.extras = {}, []
        self.pointer = base
        self.frames.append(frame)
        return frame

    def pop(self, frame: Frame) -> None:
        if frame.objects or frame.extras:
            site = (frame.here,)
            for it in (*frame.objects.values(), *frame.extras):
                it.end_life(site)
        if frame.variadic:
            frame.variadic.end_life(())
        self.frames.pop()
        self._memory.mark(self.pointer, frame.top - self.pointer, FREED)
        self.pointer = frame.top

    def allocate(self, frame: Frame, variable: Variable | None, size: int) -> Object:
        """Make room below the running frame: for a variable-length array, or else for alloca."""
        if variable in frame.objects:
            self.end_variables(frame, (variable,))
        align = max(STACK_ALIGNMENT, variable.align if variable else 1)
        start = (self.pointer - size - 1) & -align
        if start < self.lowest:
            raise LimitExceeded(f"an array of {size:,} bytes overflows the 8 MiB stack")
        self._memory.mark(start, self.pointer - start, UNMAPPED)
        self._memory.mark(start, size, UNINITIALISED)
        block = Block(start, size, size, label="alloca block")
        it = Object(variable_block(variable, start, size) if variable else block, self.site()[:1])
        self.pointer = start
        frame.extras.append(it)
        if variable:
            frame.objects[variable] = declare(it, variable)
        return it

    def end_variables(self, frame: Frame, variables: tuple[Variable, ...]) -> None:
        for variable in variables:
            if found := frame.objects.pop(variable, None):
                found.end_life((frame.here,))
        extras = frame.extras
        while extras and not extras[-1].live:
            extras.pop()
            above = extras[-1].start if extras else frame.base
            self._memory.mark(self.pointer, above - self.pointer, FREED)
            self.pointer = above

    def site(self) -> Site:
        frames = self.frames
        if not frames:
            return ()
        # A loop asks again and again, and the callers of a running frame cannot have moved on.
        frame = frames[-1]
        if frame is not self._asker or frame.here is not self._site[0]:
            self._asker, self._site = frame, tuple(map(_HERE, frames[_INNERMOST]))
        return self._site

    def has_left(self, address: int) -> bool:
        """Whether a call that has returned used this address."""
        return self.lowest <= address < self.pointer and self._memory.tag(address) == FREED

    def _find(self, address: int) -> tuple[Frame, Variable] | Object | None:
        if not self.pointer <= address < self._highest:
            return None
        index = bisect_left(self.frames, -address, key=lambda frame: -frame.base)
        extras: list[Object] = getattr(self.frames[index - 1], "extras", []) if index else []
        for extra in extras:
            if 0 <= address - extra.start < extra.block.size:
                return extra
        for frame in self.frames[index : index + 1]:
            for variable in frame.variables:
                if 0 <= address - frame.base - variable.offset < variable.type.size:
                    return frame, variable
        return None

    def object_at(self, address: int) -> Object | None:
        found = self._find(address)
        return found[0].object_of(found[1]) if isinstance(found, tuple) else found

    def block_at(self, address: int) -> Block | None:
        found = self._find(address)
        if isinstance(found, tuple):
            return variable_block(found[1], found[0].base + found[1].offset)
        return found.block if found else None
