"""What C forbids of pointers short of an access. Generated code comes here only on suspicion."""

from typing import TYPE_CHECKING

from attrs import frozen

from emu.c.errors import Site
from emu.c.runtime.aliasing import is_arena
from emu.c.runtime.regions import Region
from emu.c.runtime.values import Object, Undefined, Value, narrowed
from emu.ctype import CType, Integer, spell
from emu.faults import Fault

if TYPE_CHECKING:
    from emu.c.runtime.core import Runtime

_TRUNCATIONS_KEPT = 1000
_ARENA_BYTES = 1024
_NEAR = 1 << 16  # how far from a truncated pointer a fault is still put down to it


@frozen
class _Truncation:
    address: int
    type: Integer
    site: Site


class PointerRules:
    def __init__(self, runtime: "Runtime") -> None:
        self._runtime, self._mask = runtime, runtime.machine.target.size_max
        self._casts: dict[int, _Truncation] = {}  # by what is left of the address

    def formed(self, address: int, it: Object) -> None:
        """A pointer may lie in its object or just past it. container_of may leave a member."""
        whole = it.whole
        self._runtime.charge(10)
        if whole.live and not whole.holds(address, 0) and not isinstance(whole, Region):
            self._runtime.charge(100)
            # As a signed distance, in case the address has wrapped.
            distance = self._runtime.machine.types.ptrdiff_t.wrap(address - whole.start)
            place = whole.block._replace(size=whole.reach).place(whole.start + distance)
            self._runtime.warn(
                f"a pointer is formed {place}; C allows only one inside it or just past its end",
                "formed",
            )

    def relate(self, verb: str, left: Object | None, right: Object | None) -> None:
        """An allocator may order the addresses that the system gave it, and ask whether a pointer
        lies in its arena."""
        if left and right and left.whole is not right.whole:
            self._runtime.charge(60)
            if isinstance(left.whole, Region) or isinstance(right.whole, Region):
                return
            if verb == "comparing" and (_may_be_arena(left.whole) or _may_be_arena(right.whole)):
                return
            first, second = left.whole.block, right.whole.block
            moved = left.whole.reallocated or right.whole.reallocated
            what = f"{first} and {second}"
            if moved and first.start == second.start:
                what = f"{first} before and after realloc"
            self._runtime.warn(f"{verb} pointers into different objects: {what}", verb)

    def overrun(
        self, row: tuple[int, Object | None], size: int, label: str, *access: Value
    ) -> None:
        """A subscript is outside its member array or row. `access` is offset, size and verb."""
        (start, it), (offset, count, verb) = row, access
        subobject = narrowed(it or self._runtime.object_at(start), start, size, label)
        self._runtime.check(((start + offset) & self._mask, subobject), count, verb)

    def is_open_ended(self, array: tuple[int, Object | None], offset: int, size: int) -> bool:
        """Whether the array at `offset`, last in a struct of `size` bytes, stands for all the room
        that follows it. Before C99, that was how to write a flexible array."""
        if (whole := self._runtime.whole_of(array)) is None:
            return False
        if whole.on_heap:
            return size not in whole.factors and whole.reach != size
        return isinstance(whole, Region) or is_arena(whole, array[0] - offset, size)

    def misaligned(self, verb: str, address: int, ctype: CType, align: int) -> None:
        """Only the first is named, since one misplaced header makes every later access so."""
        runtime = self._runtime
        frames, faults = runtime.stack.frames, runtime.machine.target.misaligned == "fault"
        if frames and not (faults or frames[-1].routine.lenient or runtime.has_warned("alignment")):
            runtime.warn(
                f"misaligned {verb} of {spell(ctype)} at {address:#x}, which is not a multiple of"
                f" {align}. Some processors trap on it; memcpy works on all",
                "alignment",
            )

    def truncate(self, address: Value, to: Integer) -> Value:
        """Convert an address to a type that may be too narrow. That alone is no mistake."""
        if type(address) is Undefined:
            return address
        kept = to.wrap(address)
        if kept & self._mask != address & self._mask:
            self._runtime.charge(30)
            if len(self._casts) >= _TRUNCATIONS_KEPT:
                del self._casts[next(iter(self._casts))]
            self._casts[kept & self._mask] = _Truncation(address, to, self._runtime.stack.site())
        return kept

    def from_integer(self, number: Value) -> Value:
        if type(number) is Undefined:
            return number
        address = number & self._mask
        if (cast := self._casts.get(address)) and cast.type.size > 2:
            self._runtime.warn(self._describe(cast), "cut", cast.site[:1])
        # No other object touches a region, so an address inside one can only be meant for it.
        region = self._runtime.regions.region_at(address)
        return address, region if region and region.live else None

    def _describe(self, cast: _Truncation) -> str:
        kept = cast.type.wrap(cast.address) & self._mask
        return (
            f"a cast to {spell(cast.type)} cut the pointer {cast.address:#x} to {kept:#x};"
            " uintptr_t holds a whole one"
        )

    def blame_truncation(self, fault: Fault) -> None:
        if fault.address is None or fault.block:
            return
        address = fault.address
        wide = [
            (abs(address - kept), kept) for kept, cast in self._casts.items() if cast.type.size > 2
        ]
        distance, kept = min(wide, default=(_NEAR, 0))
        if distance < _NEAR and kept >= _NEAR:
            cast = self._casts[kept]
            fault.message += f": {self._describe(cast)}"
            fault.args = (fault.message,)
            fault.history.append(("the pointer was cut by the cast", cast.site))


def _may_be_arena(it: Object) -> bool:
    is_storage = it.on_heap or is_arena(it, it.start, 0)
    return it.live and it.reach >= _ARENA_BYTES and is_storage
