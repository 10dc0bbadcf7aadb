"""A running program's memory: its objects, and accesses checked against the pointer's own."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack
from typing import Protocol

from attrs import frozen

from emu import faults
from emu.blocks import Block, HeapEvent
from emu.c.errors import CompileError, Location, Site
from emu.c.stack import Frame, Stack, variable_block
from emu.c.tree import Routine, Step, Text, Variable
from emu.c.values import NULL, WAS_READ, Blob, Object, Pointer, Undefined
from emu.ctype import Array, Scalar
from emu.machine import Machine
from emu.memory import ODD

_MAX_BLOB = 1 << 24


class Heap(Protocol):
    """What the interpreter needs of an allocator."""

    def malloc(self, size: int) -> int: ...
    def calloc(self, count: int, size: int) -> int: ...
    def realloc(self, address: int, size: int) -> int: ...
    def free(self, address: int) -> None: ...
    def usable_size(self, address: int) -> int: ...
    def watch(self, watcher: Callable[[HeapEvent], None]) -> AbstractContextManager[None]: ...


@frozen(kw_only=True)
class Limits:
    """What ends a runaway program: statements run, calls nested, and bytes printed."""

    steps: int = 5_000_000
    depth: int = 10_000
    output: int = 1 << 20


class ReadOnly(faults.UndefinedBehaviour):
    title = "write to read-only memory"


class Runtime:
    def __init__(self, machine: Machine, heap: Heap, limits: Limits) -> None:
        self.machine, self.heap, self.limits = machine, heap, limits
        self.stack = Stack(machine, limits.depth)
        self.steps_left = limits.steps
        self.on_step: Callable[[Frame, Step], None] | None = None
        self.on_fault: Callable[[faults.Fault], None] | None = None
        self.stdout, self.stderr = bytearray(), bytearray()
        self.warnings: dict[tuple[str, Site], None] = {}
        self.statics: dict[Variable, Object] = {}
        # Heap blocks, statics and literals by address. A freed block stays until it is reused.
        self.objects: dict[int, Object] = {}
        self._literals: dict[bytes, Object] = {}
        self._routines: dict[int, Routine] = {}
        self._routine_addresses: dict[Routine, int] = {}
        self._watching = ExitStack()
        self._watching.enter_context(heap.watch(self._heap_changed))

    def _heap_changed(self, event: HeapEvent) -> None:
        (old, new), site = event, self.stack.site()
        before = self.objects.get(old.start) if old else None
        if before and new and new.start == before.start:
            before.block = new
            return
        if before:
            before.end_life(site)
        if new:
            after = self.objects[new.start] = Object(new, site, on_heap=True)
            if before and before.pointers:
                distance = new.start - before.start
                after.pointers = {at + distance: value for at, value in before.pointers.items()}

    def heap_objects(self) -> Iterator[Object]:
        """The live heap blocks, by address."""
        return (it for _, it in sorted(self.objects.items()) if it.on_heap and it.live)

    def static(self, variable: Variable) -> Object:
        if variable not in self.statics:
            if not variable.defined:
                raise CompileError(variable.at, f"{variable.name} is declared but never defined")
            block = variable_block(variable, 0)
            start = self.machine.map(block.size, block.label)
            self.machine.fill(start, block.size, 0)
            born = (Location("", variable.at),)
            self.statics[variable] = self.objects[start] = Object(block._replace(start=start), born)
        return self.statics[variable]

    def protect_if_const(self, variable: Variable) -> None:
        ctype = variable.type
        while isinstance(ctype, Array):
            ctype = ctype.element
        if isinstance(ctype, Scalar) and ctype.const:
            self.static(variable).write_end = -1

    def literal(self, text: Text | bytes) -> Object:
        data = text.data if isinstance(text, Text) else text
        if data not in self._literals:
            start = self.machine.map(len(data), "string literal")
            self.machine.write(start, data)
            block = Block(start, len(data), len(data), label="string literal")
            born = (Location("", text.at),) if isinstance(text, Text) else ()
            self._literals[data] = self.objects[start] = Object(block, born)
            self._literals[data].write_end = -1
        return self._literals[data]

    def address_of_routine(self, routine: Routine) -> Pointer:
        if routine not in self._routine_addresses:
            address = self._routine_addresses[routine] = self.machine.reserve(1)
            self._routines[address] = routine
        return self._routine_addresses[routine], None

    def routine_at(self, address: int) -> Routine:
        if not address:
            raise faults.NullDereference("a call through a NULL function pointer", address=0)
        if address not in self._routines:
            raise faults.UndefinedBehaviour(f"a call to {address:#x}, which is not a function")
        return self._routines[address]

    def object_at(self, address: int) -> Object | None:
        if found := self.stack.variable_at(address):
            return found[0].object_of(found[1])
        block = self.machine.block_at(address)
        return self.objects.get(block.start) if block else None

    def pointer_to(self, address: int) -> Pointer:
        """Give an address that native code produced the object that is there now."""
        return (address, self.object_at(address)) if address else NULL

    def check(self, pointer: Pointer, size: int, verb: str = "read") -> Object | None:
        """Fault unless the pointer may reach `size` bytes. Return the object that they are in."""
        address, it = pointer
        if it is None:
            it = self.object_at(address)
            if it is None or not it.live or address + size > it.read_end:
                return None  # the machine's own check will say what is there
        if it.start <= address <= (it.write_end if verb == "write" else it.read_end) - size:
            return it
        block = it.block._replace(live=it.live)
        fault = faults.access_fault(verb, address, size, block)
        if it.start <= address <= it.read_end - size:
            message = f"{faults.describe_access(verb, address, size)}, {block.place(address)}"
            fault = ReadOnly(message, address=address, block=block)
        raise self.with_history(fault, it)

    def check_free(self, pointer: Pointer, function: str) -> None:
        """Catch what the heap cannot: a stale or stray pointer that hits another block's start."""
        address, it = pointer
        if it is None or not it.on_heap or (it.live and it.start <= address < it.read_end):
            return
        call, block = f"{function}({address:#x})", it.block._replace(live=it.live)
        fault: faults.Fault
        if not it.live:
            fault = faults.DoubleFree(
                f"{call}: {block} was already freed", address=address, block=block
            )
        elif address == it.start:
            return
        else:
            message = f"{call}: the pointer is {block.place(address)}"
            fault = faults.InvalidFree(message, address=address, block=block)
        raise self.with_history(fault, it)

    def with_history(self, fault: faults.Fault, it: Object) -> faults.Fault:
        noun = it.block.label
        verbs = ("allocated", "was freed") if it.on_heap else ("declared", "went out of scope")
        history = [(f"the {noun} was {verbs[0]}", it.born), (f"it {verbs[1]}", it.died)]
        fault.history += [(what, site) for what, site in history if site]
        return fault

    def locate(self, fault: faults.Fault) -> None:
        """Record where a fault happened, before the stack unwinds."""
        fault.site = self.stack.site()
        has_history = any(what != WAS_READ for what, _ in fault.history)
        if fault.block and not has_history and (it := self.object_at(fault.block.start)):
            self.with_history(fault, it)
        if self.on_fault:
            self.on_fault(fault)

    def undefined(self, address: int) -> Undefined:
        block = self.machine.block_at(address)
        origin = f"unwritten memory at {address:#x}"
        if block and block.label.startswith("variable") and address == block.start:
            origin = f"the {block.label}, which is uninitialised"
        elif block:
            origin += f", {block.place(address)}"
        return Undefined(origin, self.stack.site(), address, block)

    def load_blob(self, source: Pointer, size: int) -> Blob:
        address, it = source[0], self.check(source, size)
        if size > _MAX_BLOB:
            raise faults.LimitExceeded("a struct of over 16 MiB is copied as a value")
        data, states = self.machine.read(address, size), self.machine.memory.states(address, size)
        return Blob(data, states, _pointers_in(it, address, size))

    def store_blob(self, destination: Pointer, blob: Blob) -> None:
        address, size, memory = destination[0], len(blob.data), self.machine.memory
        it = self.check(destination, size, "write")
        self.machine.check("write", address, size)
        odd = memory.tag(address) & ODD
        memory.put(address, blob.data, blob.states.translate(bytes(n | odd for n in range(256))))
        _replace_pointers(it, address, size, blob.pointers)

    def copy(self, destination: Pointer, source: Pointer, size: int) -> None:
        """memmove, which takes the pointers among the bytes along."""
        if size:
            origin, it = self.check(source, size), self.check(destination, size, "write")
            self.machine.copy(destination[0], source[0], size)
            _replace_pointers(it, destination[0], size, _pointers_in(origin, source[0], size))

    def store_pointer(self, destination: Pointer, value: Pointer) -> None:
        it = self.check(destination, self.machine.target.pointer_size, "write")
        self.machine.store_pointer(destination[0], value[0])
        if it:
            it.pointers[destination[0]] = value

    def write_output(self, stream: bytearray, data: bytes) -> None:
        room = self.limits.output - len(self.stdout) - len(self.stderr)
        stream += data[:room]
        if len(data) > room:
            raise faults.LimitExceeded(f"the program has printed {self.limits.output:,} bytes")

    def warn(self, message: str) -> None:
        self.warnings[message, self.stack.site()[:1]] = None


def _pointers_in(it: Object | None, address: int, size: int) -> dict[int, Pointer]:
    table = it.pointers if it else {}
    candidates = table if len(table) < size else range(address, address + size)
    return {
        at - address: table[at] for at in candidates if at in table and 0 <= at - address < size
    }


def _replace_pointers(it: Object | None, address: int, size: int, new: dict[int, Pointer]) -> None:
    if it and (new or it.pointers):
        for offset in _pointers_in(it, address, size):
            del it.pointers[address + offset]
        it.pointers.update({address + offset: value for offset, value in new.items()})
