"""A debugger's reading of a program's memory: values as text, and objects as labelled parts."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import islice

from emu import Fault, Field, State, Struct, floats
from emu.access import field_loader
from emu.c.errors import CompileError
from emu.c.runtime.values import Aggregate, Object, Pointer, Undefined, Value, recalled
from emu.c.syntax.tokens import quoted
from emu.ctype import Array, CType, Floating, Integer, spell
from emu.ctype import Pointer as PointerType
from sds import Anatomy, Part, dissect
from sdslab.runner.environment import Environment

UNWRITTEN = "uninitialised"

_ELEMENTS_SHOWN = 8
_CHARACTERS_SHOWN = 24


def is_text(ctype: CType) -> bool:
    return isinstance(ctype, Integer) and ctype.name == "char"


def type_parts(ctype: CType) -> list[Part]:
    """A struct's fields and padding, or anything else as one part."""
    if not isinstance(ctype, Struct) or ctype.union:
        return [Part(0, ctype.size, "value", spell(ctype))]
    parts: list[Part] = []
    for field in ctype.fields:
        name, last = field.name or "(anonymous)", parts[-1] if parts else None
        if last and field.offset < last.offset + last.size:  # bit-fields that share a byte
            size = field.offset + field.size - last.offset
            parts[-1] = last._replace(size=size, label=f"{last.label}, {name}")
        elif field.size:
            parts.append(Part(field.offset, field.size, "value", name))
    return sorted(parts + [Part(*hole, "padding", "padding") for hole in ctype.padding()])


class Inspector:
    def __init__(self, environment: Environment) -> None:
        self._environment, self.machine = environment, environment.machine
        self._runtime = environment.runtime
        # The heap has no types. These are what pointers seen so far say that its blocks are.
        self._strings: dict[Object, int] = {}
        self._structs: dict[Object, Struct] = {}

    @contextmanager
    def unobserved(self) -> Iterator[None]:
        """Looking must not count as something that the program did."""
        runtime, counts = self._runtime, self._environment.meters.counts
        hooks, steps, counted = (
            (runtime.on_step, runtime.on_fault),
            runtime.steps_left,
            dict(counts),
        )
        misaligned = self.machine.misaligned_accesses
        runtime.on_step = runtime.on_fault = None
        runtime.steps_left = runtime.limits.steps
        try:
            yield
        finally:
            (runtime.on_step, runtime.on_fault), runtime.steps_left = hooks, steps
            counts.update(counted)
            self.machine.misaligned_accesses = misaligned

    def is_header_size(self, size: int) -> bool:
        """In a library whose headers are unknown, any size may be."""
        sizes = [struct.size for struct in self._environment.lib.structs]
        return size in sizes if sizes else size > 0

    def notice(self, ctype: CType, pointer: Pointer) -> None:
        """Learn what a heap block is from the type of a pointer into it."""
        if not isinstance(ctype, PointerType):
            return
        address, it = pointer[0], self._runtime.whole_of(pointer)
        if it is None or not it.on_heap:
            return
        if isinstance(ctype.to, Struct) and ctype.to.complete and address == it.start:
            self._structs[it] = ctype.to
        after_header = self.is_header_size(address - it.start)
        if (ctype.alias or "").endswith("sds") and after_header and not self._is_sound(it):
            self._strings[it] = address

    def notice_stored(self, it: Object) -> None:
        """A pointer stored in the heap has no type, so it is an SDS only if it looks like one."""
        for address, target in self.stored_pointers(it).values():
            if target and target.on_heap and target not in self._strings and address > target.start:
                self._strings[target] = address
                if not self._is_sound(target):
                    del self._strings[target]

    def stored_pointers(self, it: Object) -> dict[int, Pointer]:
        size = self.machine.target.pointer_size
        return {
            at: (pointer[0], pointer[1] and pointer[1].whole)
            for at, pointer in islice(it.pointers.items(), 256)
            if it.start <= at < it.block.end
            and self.machine.state(at) is State.WRITTEN
            and self.machine.peek_unsigned(at, size) == pointer[0]
        }

    def is_string(self, it: Object) -> bool:
        """Whether an SDS has been seen to point into the block."""
        return it in self._strings

    def _is_sound(self, it: Object) -> bool:
        anatomy = self.anatomy(it)
        if anatomy is None or anatomy.is_corrupt:
            return False
        end = it.start + anatomy.header + anatomy.len
        return self.machine.state(end) is State.WRITTEN and self.machine.peek(end, 1) == b"\0"

    def anatomy(self, it: Object) -> Anatomy | None:
        s = self._strings.get(it)
        if s is None or not it.live or self.machine.state(s - 1) is not State.WRITTEN:
            return None
        with self.unobserved():
            try:
                return dissect(self._environment.lib, s)
            except (Fault, CompileError):
                return None

    def parts(self, it: Object) -> tuple[str, list[Part]]:
        """What a heap block or a literal is, and its parts."""
        block = it.block
        if not it.live:
            return block.label, [Part(0, block.size, "freed", "freed" if it.on_heap else "ended")]
        if anatomy := self.anatomy(it):
            return anatomy.type_name, anatomy.parts()
        struct = self._structs.get(it)
        struct = struct if struct and struct.size <= block.requested else None
        parts = type_parts(struct) if struct else []
        used = struct.size if struct else 0
        parts.append(Part(used, block.requested - used, "content", "bytes"))
        parts.append(Part(block.requested, block.size - block.requested, "spare", "not requested"))
        return spell(struct) if struct else block.label, [part for part in parts if part.size]

    def describe(self, pointer: Pointer) -> str:
        """What lies at an address: "flags of sdshdr8"."""
        address, it = pointer[0], self._runtime.whole_of(pointer)
        if it is None:
            return "NULL" if not address else "no object"
        if not it.live:
            return f"dangling: {it.block} {'was freed' if it.on_heap else 'has ended'}"
        if it.on_heap and (it in self._strings or it in self._structs):
            name, parts = self.parts(it)
            for part in parts:
                if 0 <= (inside := address - it.start - part.offset) < part.size:
                    index = f"[{inside}]" if inside or part.kind == "content" else ""
                    return f"{part.label}{index} of {name}"
        return it.block.place(address)

    def notice_variables(self, variables: Iterable[tuple[CType, Object]]) -> None:
        for ctype, it in variables:
            if pointer := self.stored_pointers(it).get(it.start):
                self.notice(ctype, pointer)
            self.notice_stored(it)

    def show_value(self, ctype: CType, value: Value) -> str:
        if isinstance(value, Undefined):
            return UNWRITTEN
        if isinstance(value, Aggregate):
            return f"{{{value.data[:16].hex(' ')}{' ...' if ctype.size > 16 else ''}}}"
        if isinstance(ctype, PointerType):
            address, it = value
            if not address:
                return "NULL"
            if it and not it.live:
                return f"{address:#x} (dangling)"
            return f"{address:#x} {self._text(address) if is_text(ctype.to) else ''}".rstrip()
        if isinstance(ctype, Floating):
            return floats.shortest(ctype, value)
        number = int(value)
        shows_character = is_text(ctype) and 32 <= number < 127
        return f"{number} {quoted(bytes([number]), chr(39))}" if shows_character else str(number)

    def _text(self, address: int) -> str:
        block = self.machine.block_at(address)
        size = min(block.end - address, _CHARACTERS_SHOWN + 1) if block and block.live else 0
        unwritten = self.machine.first_uninitialised(address, size)
        data = self.machine.peek(address, size if unwritten is None else unwritten - address)
        text, terminator, _ = data.partition(b"\0")
        if not data:
            return ""
        return quoted(text[:_CHARACTERS_SHOWN]) + ("" if terminator else "...")

    def show_object(self, field: Field, start: int, it: Object | None) -> str:
        """The value that is stored in a field of whatever lies at `start`."""
        ctype, address = field.type, start + field.offset
        if isinstance(ctype, Array) and is_text(ctype.element):
            return self._text(address) or UNWRITTEN
        if isinstance(ctype, Array):
            count, element = ctype.length or 0, ctype.element
            fields = [
                Field(None, element, i * element.size) for i in range(min(count, _ELEMENTS_SHOWN))
            ]
            items = [self.show_object(each, address, it) for each in fields]
            if count > _ELEMENTS_SHOWN:
                items.append("...")
            return "{" + ", ".join(items) + "}"
        if isinstance(ctype, Struct):
            items = [
                f"{each.name or ''}: {self.show_object(each, address, it)}"
                for each in ctype.fields[: 2 * _ELEMENTS_SHOWN]
                if each.size
            ]
            return "{" + ", ".join(items) + "}"
        if not isinstance(ctype, Integer | PointerType | Floating):
            return "?"
        if self.machine.first_uninitialised(address, field.size) is not None:
            return UNWRITTEN
        if isinstance(ctype, Floating):
            data, target = self.machine.peek(address, ctype.size), self.machine.target
            return self.show_value(ctype, floats.decode(ctype, data, target.big_endian))
        with self.unobserved():
            number = field_loader(self.machine, field._replace(packed=True))(start)
        pointer = recalled(it.pointers.get(address) if it else None, number)
        return self.show_value(ctype, pointer if isinstance(ctype, PointerType) else number)
