"""A running program: its steps and whoever watches them, where each of its objects lies, and its
accesses, checked against the pointer's own object."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack
from typing import Any, NoReturn, Protocol, TypeVar

from attrs import evolve

from emu import faults
from emu.blocks import HeapEvent
from emu.c.errors import CompileError, Location, Position, Site, SourceFile
from emu.c.runtime.aliasing import Aliasing
from emu.c.runtime.cells import Cells
from emu.c.runtime.faults import Dangling, Fortified, Protected, stray_access, with_history
from emu.c.runtime.files import Files
from emu.c.runtime.limits import MAX_AGGREGATE, MAX_TOUCHED_BYTES, Limits
from emu.c.runtime.origins import Origins
from emu.c.runtime.pointers import PointerRules
from emu.c.runtime.regions import Region, Regions
from emu.c.runtime.segments import Segment, Segments
from emu.c.runtime.stack import Frame, Stack, declare, variable_block
from emu.c.runtime.values import (
    NEVER_CELLS,
    NULL,
    RAW,
    WAS_READ,
    Aggregate,
    Object,
    Pointer,
    Subobject,
    Value,
)
from emu.c.symbols import Extent, Routine, Variable, VariableArray
from emu.ctype import Array, CType
from emu.ctype import Pointer as PointerType
from emu.machine import Machine
from emu.memory import ODD, PAGE, RECOLOUR, WRITTEN

_Result = TypeVar("_Result")
_MAX_NOTES = 10
_LIBRARY_INTEGERS = {"optind": 1, "opterr": 1, "optopt": ord("?")}
_LIBRARY_VARIABLES = (*_LIBRARY_INTEGERS, "optarg", "environ", "etext", "edata", "end")


class Heap(Protocol):
    """What the interpreter needs of an allocator."""

    def malloc(self, size: int) -> int: ...
    def malloc_usable(self, size: int) -> tuple[int, int]: ...
    def calloc(self, count: int, size: int) -> int: ...
    def aligned_alloc(self, alignment: int, size: int) -> int: ...
    def realloc(self, address: int, size: int) -> int: ...
    def free(self, address: int) -> None: ...
    def usable_size(self, address: int) -> int: ...
    def watch(self, watcher: Callable[[HeapEvent], None]) -> AbstractContextManager[None]: ...


class Runtime:
    call_pointer: Callable[[Pointer, list[Value]], Value]  # `Program`'s, for libc to call back
    # The program's own malloc, say, which the library must then use too.
    replacement: Callable[[str], Callable[..., Value] | None]

    def __init__(self, machine: Machine, heap: Heap, limits: Limits) -> None:
        self.machine, self.heap = machine, heap
        self.segments = Segments(machine)
        self.stack = Stack(machine, limits.depth)
        self.regions = Regions(machine)
        self.statics: dict[Variable, Object] = {}
        # What a pointer to a static may reach, where that is more than the static's own object.
        self.reaches: dict[Variable, Object] = {}
        # Heap blocks, statics and literals by address. A freed block stays until it is reused.
        self.objects: dict[int, Object] = {}
        self._literals: dict[bytes, Object] = {}
        self._library_variables: dict[str, Object] = {}
        self._routines: dict[int, Routine] = {}
        self._routine_addresses: dict[Routine, int] = {}
        # Objects follow the heap's events, unless malloc and free keep them up to date directly.
        self.follows_heap, self._watching = False, ExitStack()
        self.follow_heap(True)

        self.limits, self.steps_left = limits, limits.steps
        self.on_step: Callable[[Frame, Any], None] | None = None  # called by generated code
        self.find_variable: Callable[[Variable], None] | None = None  # may load its definition
        self.on_fault: Callable[[faults.Fault], None] | None = None
        self.files = Files(self)
        self.stdout, self.stderr = self.files.stdout.data, self.files.stderr.data
        self.pointers, self.origins = PointerRules(self), Origins(self)
        self.cells, self.aliasing = Cells(machine.target.pointer_size), Aliasing(self)
        self.fortified = False
        self.names_options = True  # in messages: not where there is no command line
        nowhere = Position(SourceFile("<errno.h>", "", builtin=True), 1)
        self.errno = Variable("errno", machine.types.int, nowhere, static=True)
        self.microseconds = 0  # on the program's clock, since it started
        self.at_exit: list[Pointer] = []
        self.static_lengths: dict[Extent, int] = {}
        self.warnings: dict[tuple[str, Site], None] = {}
        self.notes: dict[tuple[str, Site], None] = {}  # of what is no mistake, but not as on a host
        self._first_warnings: dict[tuple[str, Site], str] = {}

    def charge(self, steps: int) -> None:
        """Count work that is done outside generated code, which will notice the limit."""
        if self.limits.weighted:
            self.steps_left -= steps

    def read_clock(self) -> int:
        """Microseconds since the start. Looking takes a millisecond, so that a wait ends."""
        self.microseconds += 1000
        return self.microseconds

    def out_of_steps(self, here: Location) -> NoReturn:
        self.stack.frames[-1].here = here
        starved = self.files.stdin.misses > 100
        guess = (
            "does a loop wait for input that it never gets?" if starved else "is a loop endless?"
        )
        message = f"still running after {self.limits.steps:,} steps; {guess}"
        if self.names_options and not self.stack.frames[0].routine.lenient:
            message += " If not, raise --max-steps"
        raise faults.LimitExceeded(message)

    def warn(self, message: str, kind: str | None = None, site: Site | None = None) -> None:
        """A line gets one warning of a `kind`, however its figures vary."""
        site = site or self.stack.site()[:1]
        self.warnings[self._first_warnings.setdefault((kind or message, site), message), site] = (
            None
        )

    def has_warned(self, kind: str) -> bool:
        return any(each == kind for each, _ in self._first_warnings)

    def note(self, message: str) -> None:
        if len(self.notes) < _MAX_NOTES:
            self.notes[message, self.stack.site()[:1]] = None

    def forget_remarks(self) -> None:
        for remarks in (self.warnings, self.notes, self._first_warnings):
            remarks.clear()

    def locate(self, fault: faults.Fault) -> None:
        """Record where a fault happened, before the stack unwinds."""
        fault.site = self.stack.site()
        has_history = any(what != WAS_READ for what, _ in fault.history)
        if fault.block and (it := self.object_at(fault.block.start)):
            if not has_history:
                with_history(fault, it)
            elif isinstance(fault, faults.Uninitialised):
                fault.object = it.whole
        self.pointers.blame_truncation(fault)
        if isinstance(fault, faults.Uninitialised):
            self.origins.blame(fault)
        if self.on_fault:
            self.on_fault(fault)

    def follow_heap(self, follows: bool) -> None:
        if follows and not self.follows_heap:
            self._watching.enter_context(self.heap.watch(self._heap_changed))
        elif not follows:
            self._watching.close()
        self.follows_heap = follows

    def following(self, function: Callable[..., _Result], *arguments: object) -> _Result:
        """Call something that may use the heap."""
        before = self.follows_heap
        self.follow_heap(True)
        try:
            return function(*arguments)
        finally:
            self.follow_heap(before)

    def _heap_changed(self, event: HeapEvent) -> None:
        old, new = event
        site, before = self.stack.site(), old and self.objects.get(old[0])
        if before:
            before.end_life(site)
        if new:
            after = self.objects[new[0]] = Object(new, site, None, True)
            if before and before.unwritten_bits:
                masks = _within(before.unwritten_bits, before.start, new.requested)
                _attach(after, new.start, new.size, {}, masks)
            if before and new.start == before.start:
                before.reallocated, after.pointer_table = True, before.pointers
            elif before and before.pointers:
                distance = new.start - before.start
                moved = before.pointers.items()
                after.pointer_table = {at + distance: value for at, value in moved}

    def heap_objects(self) -> Iterator[Object]:
        """The live heap blocks, by address."""
        live = [at for at, it in self.objects.items() if it.read_end >= 0 and it.on_heap]
        return map(self.objects.__getitem__, sorted(live))

    def as_asked(self, address: int, size: int) -> Pointer:
        """A pointer into a new heap block, of which the program has `size` bytes from there on."""
        it = self.objects.get(address) or self.pointer_to(address)[1]
        if it:
            it.read_end = it.write_end = it.declared_end = min(address + size, it.block.end)
        return address, it

    def claim_slack(self, pointer: Pointer, *, declared: bool = False) -> None:
        """The program has learnt a block's usable size. If that is not `declared` to the compiler,
        a fortified libc does not know."""
        it = self.whole_of(pointer)
        if it and it.on_heap and it.live:
            it.read_end = it.write_end = it.block.end
            if declared:
                it.declared_end = it.block.end

    def check_free(self, pointer: Pointer, function: str) -> None:
        """Catch what the heap cannot: a stale or stray pointer that hits another block's start."""
        address, it = pointer[0], pointer[1] and pointer[1].whole
        if it is None or not it.on_heap or it.start <= address < it.read_end:
            return
        call, block = f"{function}({address:#x})", it.block._replace(live=it.live)
        fault: faults.Fault
        if not it.live:
            ending = "passed to realloc" if it.reallocated else "freed"
            message = f"{call}: {block} was already {ending}"
            fault = faults.DoubleFree(message, address=address, block=block)
        elif it.start <= address < max(block.end, it.start + 1):
            return
        else:
            message = f"{call}: the pointer is {block.place(address)}"
            fault = faults.InvalidFree(message, address=address, block=block)
        raise with_history(fault, it)

    def check_touched(self) -> None:
        """Each page that a program touches costs the host two."""
        if len(self.machine.memory.pages) > MAX_TOUCHED_BYTES // PAGE:
            touched = f"{MAX_TOUCHED_BYTES >> 20} MiB"
            raise faults.LimitExceeded(f"the program has touched {touched} of memory")

    def new_object(
        self, size: int, label: str, born: Site = (), segment: Segment | None = None, align: int = 1
    ) -> Object:
        """Zeroed memory that lasts as long as the program."""
        block = self.segments.place(segment or self.segments.bss, size, label, align)
        self.machine.memory.fill(block.start, size, 0, WRITTEN)
        it = self.objects[block.start] = Object(block, born)
        return it

    def new_string(self, label: str, text: bytes) -> Pointer:
        """A word of the command line or the environment, above the stack."""
        it = self.new_object(len(text) + 1, label, segment=self.segments.arguments)
        self.machine.write(it.start, text)
        return it.start, it

    def new_vector(self, label: str, strings: Sequence[Pointer]) -> Pointer:
        """An array such as argv, which ends in NULL."""
        size = self.machine.target.pointer_size
        it = self.new_object((len(strings) + 1) * size, label, segment=self.segments.arguments)
        for index, string in enumerate(strings):
            self.store_pointer((it.start + index * size, it), string)
        return it.start, it

    def library_variable(self, name: str) -> Pointer:
        """The address of one of the C library's or the linker's, made when it is first needed."""
        if name not in self._library_variables:
            types, label, segments = self.machine.types, f"variable {name}", self.segments
            ends = {"etext": segments.code, "edata": segments.data, "end": segments.bss}
            size = types.int.size if name in _LIBRARY_INTEGERS else types.void_pointer.size
            it = self.new_object(size, label, segment=ends.get(name))
            self._library_variables[name] = it
            if name in _LIBRARY_INTEGERS:
                self.machine.store(types.int, it.start, _LIBRARY_INTEGERS[name])
            elif name == "environ":
                self.store_pointer((it.start, it), self.new_vector("array environ", []))
        return self._library_variables[name].start, self._library_variables[name]

    def static(self, variable: Variable) -> Object:
        if variable not in self.statics:
            if not variable.defined and variable.name in _LIBRARY_VARIABLES:
                self.library_variable(variable.name)
                return self._library_variables[variable.name]
            if not variable.defined and self.find_variable:
                self.find_variable(variable)
            if not variable.defined:
                raise CompileError(variable.at, f"{variable.name} is declared but never defined")
            if variable not in self.statics:  # a file that was just loaded may have placed it
                self.place_static(variable, variable.type.size + variable.extra)
        return self.statics[variable]

    def address_of_static(self, variable: Variable) -> Pointer:
        it = self.static(variable)
        return it.start, self.reaches.get(variable, it)

    def place_static(self, variable: Variable, size: int) -> Object:
        label, born = variable_block(variable, 0).label, (Location("", variable.at),)
        segment = self.segments.data if variable.initialised else self.segments.bss
        align = max(variable.align, variable.type.align)
        it = self.statics[variable] = self.new_object(size, label, born, segment, align)
        return declare(it, variable)

    def literal(self, data: bytes, born: Site = ()) -> Object:
        if data not in self._literals:
            it = self.new_object(len(data), "string literal", born, self.segments.literals)
            self._literals[data] = it
            self.machine.write(it.start, data)
            it.write_end = -1
        return self._literals[data]

    def address_of_routine(self, routine: Routine) -> Pointer:
        if routine not in self._routine_addresses:
            address = self._routine_addresses[routine] = self.segments.code.take(1)
            self._routines[address] = routine
        return self._routine_addresses[routine], None

    def routine_at(self, address: int) -> Routine:
        if not address:
            raise faults.NullDereference("a call through a NULL function pointer", address=0)
        if address not in self._routines:
            raise faults.UndefinedBehaviour(f"a call to {address:#x}, which is not a function")
        return self._routines[address]

    def object_at(self, address: int) -> Object | None:
        if found := self.stack.object_at(address) or self.regions.region_at(address):
            return found
        block = self.machine.block_at(address)
        return self.objects.get(block.start) if block else None

    def whole_of(self, pointer: Pointer) -> Object | None:
        """The whole object that a pointer was made from, or else the one at its address."""
        return pointer[1].whole if pointer[1] else self.object_at(pointer[0])

    def pointer_to(self, address: int) -> Pointer:
        """Give an address that native code produced the object that is there now."""
        if not address:
            return NULL
        it = self.object_at(address)
        if it is None and (block := self.machine.block_at(address)) and block.live:
            it = Object(block, ())  # of another heap, or made before the program was
            it.kinds = NEVER_CELLS
        return address, it

    def resolved(self, ctype: CType, frame: Frame | None = None) -> CType:
        """A type with the lengths that its variable-length arrays have now."""
        if isinstance(ctype, VariableArray):
            lengths = self.static_lengths | getattr(frame, "lengths", {})
            length = lengths.get(ctype.extent, 0) if ctype.extent else ctype.length
            return Array(self.resolved(ctype.element, frame), length)
        if (
            isinstance(ctype, PointerType)
            and (to := self.resolved(ctype.to, frame)) is not ctype.to
        ):
            return evolve(ctype, to=to)
        return ctype

    def check(
        self, pointer: Pointer, size: int, verb: str = "read", *, typed: bool = False
    ) -> Object | None:
        """Fault unless the pointer may reach `size` bytes. Return the object that they are in.
        A write is of raw bytes, unless the caller sees to it that it is `typed`."""
        address, it = pointer
        if it is None:
            it = self.object_at(address)
            if it is None and self.stack.has_left(address):
                access = faults.describe_access(verb, address, size)
                raise Dangling(f"{access}, in a call that has returned", address=address)
            if it is None or not it.live or address + size > it.block.end:
                return None  # the machine's own check will say what is there
        end = it.write_end if verb == "write" else it.read_end
        if type(it.whole) is Region and it.holds(address, size):
            if size and self.regions.is_guard(address):
                raise with_history(Protected.at(verb, address, size, it.whole.block), it)
            end = it.read_end if self.regions.may_write(address, size) else end
        if it.start <= address <= end - size:
            if verb == "write":
                if it.cells:
                    it.forget_cells()
                if not typed:
                    it.whole.types |= RAW
            return it
        if isinstance(it, Subobject) and it.forgiving and not it.holds(address, size):
            whole = self.check((address, it.whole), size, verb, typed=typed)
            advice = "to walk all the rows, start from &array[0][0]"
            self.warn(f"{stray_access(verb, address, size, it).message}; {advice}", "row")
            return whole
        raise stray_access(verb, address, size, it)

    def check_libc_write(self, pointer: Pointer, size: int) -> Object | None:
        """As `check`, and with _FORTIFY_SOURCE=3 against the size that the compiler knows."""
        it = self.check(pointer, size, "write")
        if self.fortified and it and pointer[0] + size > it.whole.declared_end:
            whole = it.whole
            fault = Fortified(
                f"{faults.describe_access('write', pointer[0], size)} by libc uses slack that only"
                f" malloc_usable_size revealed: asked for {whole.declared_end - whole.start:,},"
                f" the allocator gave {whole.block.size:,}. With _FORTIFY_SOURCE=3 a real build"
                " aborts here; claim the slack with realloc or extend_to_usable",
                address=pointer[0],
                block=whole.block,
                size=size,
            )
            raise with_history(fault, whole)
        return it

    def load_aggregate(self, source: Pointer, size: int) -> Aggregate:
        address, it = source[0], self.check(source, size)
        if size > MAX_AGGREGATE:
            raise faults.LimitExceeded("a struct of over 16 MiB is copied as a value")
        data, states = self.machine.read(address, size), self.machine.memory.states(address, size)
        return Aggregate(data, states, *_attachments(it, address, size))

    def store_aggregate(self, destination: Pointer, value: Aggregate) -> None:
        address, size, memory = destination[0], len(value.data), self.machine.memory
        it = self.check(destination, size, "write")
        self.machine.check("write", address, size)
        states = value.states.translate(RECOLOUR[memory.tag(address) & ODD])
        memory.put(address, value.data, states)
        _attach(it, address, size, value.pointers, value.unwritten_bits)

    def copy(self, destination: Pointer, source: Pointer, size: int) -> None:
        """memmove, which takes the pointers among the bytes along."""
        if size:
            origin, it = self.check(source, size), self.check_libc_write(destination, size)
            self.machine.copy(destination[0], source[0], size)
            _attach(it, destination[0], size, *_attachments(origin, source[0], size))

    def store_pointer(self, destination: Pointer, value: Pointer) -> None:
        it = self.check(destination, self.machine.target.pointer_size, "write")
        self.machine.store_pointer(destination[0], value[0])
        if it:
            it.pointers[destination[0]] = value


def _attachments(
    it: Object | None, address: int, size: int
) -> tuple[dict[int, Pointer], dict[int, int] | None]:
    """What a copy of some bytes takes along, by offset: pointers' objects, and unwritten bits."""
    if it is None:
        return {}, None
    masks = it.whole.unwritten_bits
    return _within(it.pointers, address, size), masks and _within(masks, address, size)


def _attach(
    it: Object | None,
    address: int,
    size: int,
    pointers: dict[int, Pointer],
    masks: dict[int, int] | None,
) -> None:
    if it and (pointers or it.pointers):
        _replace(it.pointers, address, size, pointers)
    if it and (masks or it.whole.unwritten_bits):
        it.whole.unwritten_bits = table = it.whole.unwritten_bits or {}
        _replace(table, address, size, masks or {})


def _within(table: dict[int, _Result], address: int, size: int) -> dict[int, _Result]:
    candidates = table if len(table) < size else range(address, address + size)
    return {
        at - address: table[at] for at in candidates if at in table and 0 <= at - address < size
    }


def _replace(table: dict[int, _Result], address: int, size: int, new: dict[int, _Result]) -> None:
    for offset in _within(table, address, size):
        del table[address + offset]
    table.update({address + offset: value for offset, value in new.items()})
