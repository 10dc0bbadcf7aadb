"""What memory looks like at one moment: the objects in view, their types and their pointers."""

from collections import defaultdict
from collections.abc import Mapping
from itertools import islice

from emu import Fault, Field
from emu.c.runtime.regions import Region
from emu.c.runtime.values import Object
from emu.ctype import CType, Function, Opaque, Pointer, is_byte
from sdslab.runner.arena import Arena, carved_from, is_header
from sdslab.runner.arena_strip import arena_strip
from sdslab.runner.cells import Json, Link, Painter
from sdslab.runner.environment import Environment
from sdslab.runner.figure import figure, type_of_block
from sdslab.runner.inspector import Inspector
from sdslab.runner.previous import PreviousState

MAX_BLOCKS = 64

_REGIONS_SHOWN = 8
_SMALLEST_POOL = 256

Variables = Mapping[Object, tuple[str, CType]]
View = dict[Object, dict[int, Link]]


def _specificity(ctype: CType | None) -> int:
    """How much a pointer to this type says about a block: anything may be read as bytes."""
    if ctype is None or not ctype.size or isinstance(ctype, Function | Opaque):
        return 0
    return 1 if is_byte(ctype) else 2


class Scene:
    """`figures` holds each drawing of an object once; a moment lists indexes into it."""

    def __init__(self, environment: Environment, inspector: Inspector, *, has_sds: bool) -> None:
        self._machine, self._runtime = environment.machine, environment.runtime
        self._inspector, self._has_sds = inspector, has_sds
        self._seen: dict[Object, PreviousState] = defaultdict(
            lambda: PreviousState(len(self._seen))
        )
        self._on_heap: list[Object] = []
        self._arenas: dict[Object, Arena] = {}
        self._pieces: dict[Object, tuple[object, list[Field]]] = {}
        self.figures: list[Json] = []

    def identity(self, it: Object) -> int:
        return self._seen[it].identity

    def _carved(self, it: Object, offset: int, pointee: CType) -> list[Field] | None:
        """Whether a pointer shows an object to be an arena; if so, the members that it declares."""
        seen = self._seen[it]
        if isinstance(it, Region):
            return []
        if seen.name and seen.type:
            return carved_from(seen.type, offset, pointee)
        if not it.on_heap or it.block.requested < _SMALLEST_POOL or self._inspector.is_string(it):
            return None
        if not is_header(pointee) or not 0 <= offset < it.block.requested:
            return None
        # A block of one kind of struct is an array, unless they lie where no element does.
        is_astray = offset % pointee.size and seen.element in (None, pointee)
        is_pool = is_byte(seen.element) and 4 * pointee.size <= it.block.requested
        return [] if is_astray or is_pool else None

    def _learn(self, ctype: Pointer, address: int, it: Object) -> None:
        seen, offset = self._seen[it], address - it.start
        if it in self._arenas or not it.live:
            return
        if (members := self._carved(it, offset, ctype.to)) is not None:
            self._arenas[it] = Arena(self._machine, it, members)
            return
        if seen.name:
            return
        self._inspector.notice(ctype, (address, it))
        if _specificity(ctype.to) > _specificity(seen.element) and offset % ctype.to.size == 0:
            inside = offset > 0 and seen.element is not None
            if not inside and (fitted := type_of_block(ctype.to, it.block.requested)):
                seen.element = ctype.to
                seen.retype(fitted)

    def _owner(self, holder: Object, offset: int, address: int) -> Object | None:
        """The object that a stored pointer was made from, or else the one at its address."""
        stored = holder.pointers.get(holder.start + offset)
        it = stored[1] if stored and stored[0] == address else None
        it = it or (self._runtime.object_at(address) if address else None)
        # A va_list's object has no address, and nothing to draw.
        return it.whole if it and it.start else None

    def _link(self, ctype: Pointer, address: int, it: Object | None) -> Link:
        if it is not None:
            self._learn(ctype, address, it)
            offset = address - it.start
            return Link(f"{address:#x}", self.identity(it), offset, not it.live, ctype.to)
        if address and isinstance(ctype.to, Function):
            try:
                return Link(self._runtime.routine_at(address).name)
            except Fault:
                pass
        return Link(f"{address:#x}" if address else "NULL")

    def _follow(self, it: Object) -> tuple[dict[int, Link], list[Object | None]]:
        """An object's links, and the objects that they lead to."""
        seen = self._seen[it]
        seen.look(self._machine, it)
        owners = [self._owner(it, offset, address) for offset, _, address in seen.addresses]
        state = (seen.version, owners, [owner and owner.live for owner in owners])
        if seen.links[0] != state:
            pairs = zip(seen.addresses, owners, strict=True)
            links = {at: self._link(ctype, to, owner) for (at, ctype, to), owner in pairs}
            seen.links = state, links
            if self._has_sds and it.live:
                self._inspector.notice_stored(it)
        return seen.links[1], owners

    def _reach(self, roots: list[Object], view: View, room: int) -> None:
        """Add the roots to the view, and what they lead to until it has `room` objects."""
        queue = [it for it in roots if it not in view]
        view.update({it: {} for it in queue})
        for it in queue:
            view[it], owners = self._follow(it)
            for owner in owners:
                if owner and owner not in view and len(view) < room:
                    view[owner] = {}
                    queue.append(owner)

    def _scan(self, it: Object, view: View, room: int) -> None:
        """Find an arena's headers from the pointers in view, and follow those that it holds."""
        arena, seen = self._arenas[it], self._seen[it]
        # What a header of its own points at is found by the scan, since that header may be gone.
        declared = dict(Arena.slots(arena.members))
        pointers = [
            (link.offset, link.pointee)
            for holder, links in view.items()
            for at, link in links.items()
            if link.target == seen.identity and link.pointee
            if holder is not it or at in declared
        ]
        if self._pieces.get(it, (None,))[0] != (seen.version, pointers):
            arena.scan(pointers)
            pieces = arena.pieces()
            seen.hold(Arena.slots(pieces))
            self._pieces[it] = (seen.version, pointers), pieces
        del view[it]
        self._reach([it], view, room)

    def draw(
        self, variables: Variables, fault_place: tuple[Object, int] | None
    ) -> tuple[dict[Object, int], int]:
        """Each object in view with its figure, and how many heap blocks are left out.
        `fault_place` is the object and offset of a faulting access."""
        for it, (name, ctype) in variables.items():
            seen = self._seen[it]
            if seen.type is not ctype and (not seen.name or seen.type != ctype):
                seen.name = name
                seen.retype(ctype)
        view: View = {}
        room, live = len(variables) + MAX_BLOCKS, list(self._runtime.heap_objects())
        regions = list(islice(self._runtime.regions, _REGIONS_SHOWN))
        for region in regions:
            self._arenas.setdefault(region, Arena(self._machine, region, []))
        self._reach([*variables, *(fault_place[:1] if fault_place else ()), *regions], view, room)
        for it in live + [it for it in self._on_heap if not it.live]:
            if it not in view and len(view) < room:
                self._reach([it], view, room)
        self._arenas = {it: arena for it, arena in self._arenas.items() if it.live}
        for it in [it for it in self._arenas if it in view]:
            self._scan(it, view, room)
        self._on_heap = [it for it in live if it in view]
        aimed_at: dict[int | None, set[int]] = {}
        for links in view.values():
            for link in links.values():
                aimed_at.setdefault(link.target, set()).add(link.offset)
        if fault_place:
            aimed_at.setdefault(self.identity(fault_place[0]), set()).add(fault_place[1])
        drawn = {it: self._figure(it, links, aimed_at) for it, links in view.items()}
        return drawn, len(live) - len(self._on_heap)

    def _figure(
        self, it: Object, links: dict[int, Link], aimed_at: Mapping[int | None, set[int]]
    ) -> int:
        seen = self._seen[it]
        targets = aimed_at.get(seen.identity, set())
        arena, pieces = self._arenas.get(it), self._pieces.get(it)
        state = (seen.version, it.live, self._inspector.is_string(it), links, targets, pieces)
        if seen.figure[0] != state:
            painter = Painter(self._machine, self._inspector, it, {*targets, *seen.changed}, links)
            strip = None
            if arena and pieces:
                types = dict.fromkeys(targets, self._machine.types.void) | arena.aimed_at
                strip = arena_strip(painter, pieces[1], types)
            drawn = figure(painter, seen.type, seen.name, targets, strip)
            drawn |= {"id": seen.identity, "changed": seen.changed}
            index = seen.figure[1]
            if index < 0 or self.figures[index] != drawn:
                index = len(self.figures)
                self.figures.append(drawn)
            seen.figure = state, index
        return seen.figure[1]
