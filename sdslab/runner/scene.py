"""What memory looks like at one moment: the objects in view, their types and their pointers."""

from collections.abc import Iterator, Mapping
from itertools import islice

from attrs import Factory, define

from emu import Fault, Struct
from emu.c.values import Object, Pointer, recalled
from emu.ctype import Array, CType, Function, Integer
from emu.ctype import Pointer as PointerType
from emu.memory import WRITTEN
from sdslab.runner.cells import Json, Link, Painter
from sdslab.runner.environment import Environment
from sdslab.runner.figure import figure, type_of_block
from sdslab.runner.inspector import Inspector

MAX_BLOCKS = 64

_POINTERS_FOLLOWED = 256
_COMPARED_BYTES = 1 << 14

Slot = tuple[int, PointerType]


def _slots(ctype: CType, offset: int = 0) -> Iterator[Slot]:
    """Where a type holds pointers."""
    if isinstance(ctype, PointerType):
        yield offset, ctype
    elif isinstance(ctype, Struct):
        for field in ctype.fields:
            yield from _slots(field.type, offset + field.offset)
    elif isinstance(ctype, Array):
        inner = list(islice(_slots(ctype.element), _POINTERS_FOLLOWED))
        for index in range(ctype.length or 0) if inner else ():
            start = offset + index * ctype.element.size
            yield from ((start + at, pointer) for at, pointer in inner)


def _telling(ctype: CType | None) -> int:
    """How much a pointer to this type says about a block: anything may be read as bytes."""
    if ctype is None or not ctype.size or isinstance(ctype, Function):
        return 0
    if getattr(ctype, "name", "") == "void":
        return 0
    return 1 if isinstance(ctype, Integer) and ctype.size == 1 else 2


@define
class _Known:
    """What is remembered of an object from one moment to the next."""

    identity: int
    name: str = ""
    type: CType | None = None
    # The heap has no types. This is what the pointers seen so far say that a block holds.
    element: CType | None = None
    slots: list[Slot] = Factory(list)
    noticed: set[tuple[int, str | None]] = Factory(set)
    image: tuple[bytes, bytes] | None = None
    changed: tuple[int, ...] = ()
    drawn: dict[object, int] = Factory(dict)

    def retype(self, ctype: CType | None) -> None:
        self.type, self.drawn = ctype, {}
        self.slots = list(islice(_slots(ctype), _POINTERS_FOLLOWED)) if ctype else []


class Scene:
    """`figures` holds each distinct drawing of an object once; a moment lists indexes into it."""

    def __init__(self, environment: Environment, inspector: Inspector, *, has_sds: bool) -> None:
        self._machine, self._runtime = environment.machine, environment.runtime
        self._inspector, self._has_sds = inspector, has_sds
        self._known: dict[Object, _Known] = {}
        self._on_heap: list[Object] = []
        self.figures: list[Json] = []

    def _about(self, it: Object) -> _Known:
        if it not in self._known:
            self._known[it] = _Known(len(self._known))
        return self._known[it]

    def identity(self, it: Object) -> int:
        return self._about(it).identity

    def _learn(self, ctype: PointerType, address: int, it: Object) -> None:
        known, offset = self._about(it), address - it.start
        if known.name or not it.live:
            return
        if (address, ctype.alias) not in known.noticed or isinstance(ctype.to, Struct):
            known.noticed.add((address, ctype.alias))
            self._inspector.notice(ctype, (address, it))
        if _telling(ctype.to) > _telling(known.element) and offset % ctype.to.size == 0:
            inside = offset > 0 and known.element is not None
            if not inside and (fitted := type_of_block(ctype.to, it.block.requested)):
                known.element = ctype.to
                known.retype(fitted)

    def _pointers(self, it: Object) -> Iterator[tuple[Slot, Pointer]]:
        machine, target = self._machine, self._machine.target
        written = bytes([WRITTEN]) * target.pointer_size
        for offset, ctype in self._about(it).slots if it.live else ():
            at = it.start + offset
            if machine.memory.states(at, ctype.size) == written:
                address = int.from_bytes(machine.peek(at, ctype.size), target.byte_order)
                pointer = recalled(it.pointers.get(at), address)
                owner = pointer[1] or self._runtime.pointer_to(address)[1]
                yield (offset, ctype), (address, getattr(owner, "whole", owner))

    def _link(self, ctype: PointerType, pointer: Pointer) -> Link:
        address, it = pointer
        if it is not None and it.start:
            self._learn(ctype, address, it)
            return Link(f"{address:#x}", self.identity(it), address - it.start, not it.live)
        if address and isinstance(ctype.to, Function):
            try:
                return Link(self._runtime.routine_at(address).name)
            except Fault:
                pass
        return Link(f"{address:#x}" if address else "NULL")

    def _reach(self, roots: list[Object], links: dict[Object, dict[int, Link]], room: int) -> None:
        """Add the roots to `links`, and what they lead to until it has `room` objects."""
        queue = [it for it in roots if it not in links]
        links.update({it: {} for it in queue})
        for it in queue:
            if self._has_sds and it.live:
                self._inspector.notice_stored(it)
            for (offset, ctype), pointer in self._pointers(it):
                link = links[it][offset] = self._link(ctype, pointer)
                is_new = link.target is not None and pointer[1] not in links
                if pointer[1] and is_new and len(links) < room:
                    links[pointer[1]] = {}
                    queue.append(pointer[1])

    def draw(
        self, variables: Mapping[Object, tuple[str, CType]], struck: tuple[Object, int] | None
    ) -> tuple[dict[Object, int], int]:
        """Each object in view with its figure, and how many heap blocks are left out. `struck` is
        the object and offset of a faulting access."""
        for it, (name, ctype) in variables.items():
            if not (known := self._about(it)).name:
                known.name = name
                known.retype(ctype)
        links: dict[Object, dict[int, Link]] = {}
        room, live = len(variables) + MAX_BLOCKS, list(self._runtime.heap_objects())
        self._reach([*variables, *(struck[:1] if struck else ())], links, room)
        just_freed = [it for it in self._on_heap if not it.live]
        for it in live + just_freed:
            if it not in links and len(links) < room:
                self._reach([it], links, room)
        self._on_heap = [it for it in live if it in links]
        aimed_at: dict[int, set[int]] = {self.identity(it): set() for it in links}
        for link in (link for each in links.values() for link in each.values()):
            if link.target in aimed_at:
                aimed_at[link.target].add(link.offset)
        if struck:
            aimed_at[self.identity(struck[0])].add(struck[1])
        drawn = {it: self._figure(it, links[it], aimed_at[self.identity(it)]) for it in links}
        return drawn, len(live) - len(self._on_heap)

    def _note_changes(self, it: Object, known: _Known) -> None:
        """The last offsets to change stay unfolded until others do."""
        size = min(it.block.size, _COMPARED_BYTES)
        image = self._machine.peek(it.start, size), self._machine.memory.states(it.start, size)
        before, known.image = known.image, image
        if before and before != image:
            differing = 0
            for old, new in zip(before, image, strict=True):
                differing |= int.from_bytes(old, "little") ^ int.from_bytes(new, "little")
            first, last = (differing & -differing).bit_length() - 1, differing.bit_length() - 1
            known.changed = (first // 8, last // 8) if differing else ()

    def _figure(self, it: Object, links: dict[int, Link], aimed_at: set[int]) -> int:
        known = self._about(it)
        if it.live:
            self._note_changes(it, known)
            if known.element and known.type and known.type.size > it.block.requested:
                known.retype(type_of_block(known.element, it.block.requested))
        is_string = self._has_sds and it.on_heap and self._inspector.is_string(it)
        state = (it.live and known.image, it.block, is_string, known.changed)
        key = (state, *links.items(), *sorted(aimed_at))
        if key not in known.drawn or (it.live and it.block.size > _COMPARED_BYTES):
            anchors = {*aimed_at, *(known.changed if it.live else ())}
            painter = Painter(self._machine, self._inspector, it, anchors, links)
            drawn = figure(painter, known.type, known.name, aimed_at)
            known.drawn = {key: len(self.figures)}
            self.figures.append(drawn | {"id": known.identity, "changed": known.changed})
        return known.drawn[key]
