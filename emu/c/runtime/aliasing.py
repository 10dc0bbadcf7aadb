"""Noticing an object that is accessed as a type that it does not have.

An object's `types` has a bit for each class of type that it is known to hold: by its declaration,
or on the heap because it was written so. An access tests one bit, and comes here if that is clear.
Signs, and what a pointer points to, make no difference. It is one mask for a whole object, so two
members of a struct that are taken for each other go unnoticed.
"""

from typing import TYPE_CHECKING, NamedTuple

from emu.c.runtime.values import ALWAYS, RAW, ZEROED, Object
from emu.ctype import Array, CType, Floating, Integer, Pointer, Struct, innermost, spell

if TYPE_CHECKING:
    from emu.c.runtime.core import Runtime

_POINTER = 8
_INTEGERS = {2: 16, 4: 32, 8: 64}
_FLOATS = {1: 128, 2: 256, 3: 512}  # by rank
_NAMES = {_POINTER: "a pointer", 128: "float", 256: "double", 512: "long double"}
_NAMES |= {bit: f"an integer of {size} bytes" for size, bit in _INTEGERS.items()}
_SIZES = {128: 4, 256: 8, 512: 16} | {bit: size for size, bit in _INTEGERS.items()}

_SMALLEST_ARENA = 128


def class_of(ctype: CType) -> int:
    """The bit for a scalar type. Any object may be accessed as characters, which have none."""
    if isinstance(ctype, Integer):
        return _INTEGERS.get(ctype.size, 0)
    if isinstance(ctype, Floating):
        return _FLOATS[ctype.rank]
    return _POINTER if isinstance(ctype, Pointer) else 0


def classes_in(ctype: CType) -> int:
    ctype = innermost(ctype)
    classes = ALWAYS | class_of(ctype)
    for field in ctype.fields if isinstance(ctype, Struct) else ():
        classes |= classes_in(field.type)
    return classes


class _Declared(NamedTuple):
    """The scalar that a declaration puts at some offset, and the size of the array that it is an
    element of. The type is None where anything may be: among characters, or in a union."""

    type: CType | None
    array_size: int


def _declared_at(ctype: CType, offset: int, size: int) -> _Declared:
    array_size = 0
    while isinstance(ctype, Array | Struct):
        if isinstance(ctype, Array):
            array_size, ctype = max(array_size, ctype.size or size), ctype.element
            offset %= ctype.size or size or 1
            continue
        fields = [each for each in ctype.fields if each.offset <= offset]
        if ctype.union or not fields or fields[-1].bits:
            return _Declared(None, array_size)
        ctype, offset = fields[-1].type, offset - fields[-1].offset
    return _Declared(None if array_size and ctype.size == 1 else ctype, array_size)


def is_arena(it: Object, address: int, size: int) -> bool:
    """Whether a struct of this size was carved out of a variable here, and not declared in it."""
    ctype, offset = it.declared, address - it.start
    while ctype and ctype.size != size and isinstance(ctype, Array | Struct):
        if isinstance(ctype, Array):
            if not isinstance(ctype := ctype.element, Array | Struct):
                return True
            offset %= ctype.size or 1
        elif ctype.union:
            return True
        elif fields := [each for each in ctype.fields if each.offset <= offset]:
            ctype, offset = fields[-1].type, offset - fields[-1].offset
        else:
            break
    return False


class Aliasing:
    def __init__(self, runtime: "Runtime") -> None:
        self._runtime = runtime
        self._words = _POINTER | _INTEGERS[runtime.machine.target.pointer_size]

    def written(self, it: Object, address: int, ctype: CType, bit: int) -> None:
        whole = it.whole
        if whole.declared and not whole.types & bit and bit != RAW:
            found = _declared_at(whole.declared, address - whole.start, whole.reach)
            # An allocator cuts up a large array, and threads a free list through any pool.
            is_storage = found.array_size >= (1 if bit == _POINTER else _SMALLEST_ARENA)
            if found.type and not is_storage:
                self._warn("written", ctype, whole, address, f"is declared as {spell(found.type)}")
        whole.types |= bit
        it.types |= bit

    def read(self, it: Object, address: int, ctype: CType, bit: int) -> None:
        whole = it.whole
        if not whole.types & bit:
            self._runtime.charge(40)
            truth = self._truth(whole, address, ctype, bit)
            if truth == "":  # these bytes have no type, but others may
                return
            if truth:
                self._warn("read", ctype, whole, address, truth)
            whole.types |= bit
        it.types |= bit

    def _truth(self, it: Object, address: int, ctype: CType, bit: int) -> str | None:
        """What the object really holds. None if that does not matter, and "" for mere zeros."""
        held = [each for each in _NAMES if it.types & each]
        may_be_zeros = it.types & ZEROED
        if it.declared:
            found = _declared_at(it.declared, address - it.start, it.reach)
            if found.type is None:
                return None
            truth = f"is declared as {spell(found.type)}"
            if found.array_size < _SMALLEST_ARENA:
                return truth
            may_be_zeros = True
        else:
            truth = f"was only ever written as {' and '.join(map(_NAMES.__getitem__, held))}"
        # An allocator keeps its pointers in words, and its words in pointers.
        swaps_words = bit & self._words and it.types & self._words and len(held) > 1
        if it.types & RAW or swaps_words:
            return None
        # Half of a double is often zero, so look at all of the value that may be there.
        size = max(ctype.size, _SIZES.get(held[0], 0) if len(held) == 1 else 0)
        data = self._runtime.machine.peek(address - address % size, size)
        return "" if not held or (may_be_zeros and not any(data)) else truth

    def _warn(self, verb: str, ctype: CType, it: Object, address: int, truth: str) -> None:
        what = str(it.block._replace(size=it.reach))
        if address != it.start and it.declared:
            what = f"the value {it.block.place(address)}"
        self._runtime.warn(
            f"{what} {truth}, but is {verb} as {spell(ctype).removeprefix('const ')}. If the cast"
            " is meant, use memcpy or a union: an optimiser assumes that the two never overlap",
            "aliasing",
        )

    def read_as_text(self, it: Object, address: int) -> None:
        """A string function is given an address at which a pointer was stored."""
        whole, machine = it.whole, self._runtime.machine
        if whole.declared:
            found = _declared_at(whole.declared, address - whole.start, whole.reach)
            is_pointer = isinstance(found.type, Pointer)
        else:
            is_pointer = not whole.types & RAW
        held = machine.peek_unsigned(address, machine.target.pointer_size)
        stored = it.pointers[address][0]
        if is_pointer and stored and stored == held:
            self._runtime.warn(
                f"the bytes of a pointer, {whole.block.place(address)}, are read as a string."
                " Is a * missing? A comparator for strings takes *(char *const *)a",
                "aliasing",
            )
