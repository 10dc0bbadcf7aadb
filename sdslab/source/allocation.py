"""The zmalloc family as native functions, whatever parameters a fork has given them.

A function's name says what it does, and its arguments are read by type: the block comes first, the
first `size_t` is the size, pointers after those receive the new and then the old usable size, and
anything else, such as a class of memory or flags, is ignored.
"""

import re
from collections.abc import Collection, Iterable
from functools import cache, partial

from emu import Fault
from emu.blocks import count_bytes
from emu.c.libc.access import text_at
from emu.c.program import Program
from emu.c.runtime.values import NULL, Native, Pointer, Value, VariadicArguments
from emu.c.symbols import Routine
from emu.ctype import Integer
from sds.zmalloc import Zmalloc
from sdslab.source.families import Families

FUNCTION_NAME = re.compile(
    r"\w*?(?P<tries>try)?(?P<verb>malloc|calloc|realloc|free)(?P<rest>_\w+)?"
)

_FAMILY = "zmalloc"
# Valkey's zmalloc.h gives four of them these names.
_RENAMED = [f"valkey_{verb}" for verb in ("malloc", "calloc", "realloc", "free")]
_OTHERS = """
    zfree_with_size zcalloc_num zmalloc_with_flags zrealloc_with_flags zfree_with_flags
    zmalloc_no_tcache zfree_no_tcache
""".split()  # noqa: SIM905
_USUAL = [
    f"z{verb}{rest}"
    for verb in ("malloc", "calloc", "realloc", "trymalloc", "trycalloc", "tryrealloc", "free")
    for rest in ("", "_usable")
]


class WrongSize(Fault):
    """A sized free that would leave `used_memory` wrong."""

    title = "wrong size"


class StandIn(Zmalloc):
    """After a sized free, `used_memory` falls by the size that was given and not by the block's.
    A real build then only miscounts. With `checks_sizes` it is a fault."""

    checks_sizes = False

    def free_with_size(self, block: int, size: int) -> None:
        found = self._heap.block_at(block)
        super().free_with_size(block, size)
        if found and block and size != found.size:
            self.left_out -= found.size - size
            if self.checks_sizes:
                off = count_bytes(abs(found.size - size))
                message = (
                    f"{found} is freed with the size {size:,}, so used_memory stays off by {off}"
                )
                raise WrongSize(message, address=block)


class Allocation:
    """With `families`, a block must be freed by the family that allocated it."""

    def __init__(self, program: Program, zmalloc: Zmalloc, families: Families | None) -> None:
        self._program, self._runtime, self._machine = program, program.runtime, program.machine
        self._zmalloc, self._families = zmalloc, families
        self._size_places = cache(self._find_size_places)

    def natives(self, own: Iterable[str] = (), sized: Collection[str] = ()) -> dict[str, Native]:
        """`own` names more functions of the family. The compiler takes the blocks of those in
        `sized` to end at the request, because they are declared with alloc_size."""
        zmalloc = self._zmalloc
        natives: dict[str, Native] = {
            "zmalloc_used_memory": lambda: zmalloc.used_memory,
            "zmalloc_usable_size": self._usable_size,
            "zmalloc_size": self._size,
            "zstrdup": self._duplicate,
            "zstrdup_usable": self._duplicate,
        }
        for name in (*_USUAL, *_RENAMED, *_OTHERS, *own):
            if parts := FUNCTION_NAME.fullmatch(name):
                act = {"free": self._free, "realloc": self._resize}.get(parts["verb"], self._take)
                natives.setdefault(name, partial(act, parts, name in sized))
        return natives

    def _find_size_places(self, name: str) -> list[int]:
        routine, word = self._program.linkage.symbols[name], self._machine.target.pointer_size
        assert isinstance(routine, Routine)
        return [
            place
            for place, ctype in enumerate(routine.type.parameters or ())
            if isinstance(ctype, Integer) and ctype.size == word and not ctype.signed
        ]

    def _read(self, name: str, arguments: tuple[Value, ...]) -> tuple[list[int], list[Pointer]]:
        """The sizes among the arguments, and the pointers."""
        values = list(arguments)
        if isinstance(values[-1], VariadicArguments):
            values[-1:] = [value for _, value in values[-1].arguments]
        sizes = [values[place] for place in self._size_places(name)]
        numbers = sizes or [value for value in values if isinstance(value, int)]
        return numbers, [value for value in values if isinstance(value, tuple)]

    def _report(self, sizes: Iterable[int], places: Iterable[Pointer]) -> None:
        size_t = self._machine.types.size_t
        for size, place in zip(sizes, places, strict=False):
            if place[0]:
                self._runtime.check(place, size_t.size, "write")
                self._machine.store(size_t, place[0], size)

    def _pointer(self, block: int, size: int, reveals: bool, sized: bool) -> Pointer:
        """The program has what it asked for, or the whole block if the call `reveals` its size."""
        if not block:
            return NULL
        pointer = self._runtime.as_asked(block, size)
        if self._families:
            self._families.claim(block, _FAMILY)
        if reveals:
            self._runtime.claim_slack(pointer, declared=not sized)
        return pointer

    def _check_free(self, block: Pointer, function: str) -> None:
        if self._families:
            self._families.check(block, function, _FAMILY)
        else:
            self._runtime.check_free(block, function)

    def _usable_size(self, block: Pointer) -> int:
        usable = self._zmalloc.usable_size(block[0])
        self._runtime.claim_slack(block, declared=False)
        return usable

    def _size(self, block: Pointer) -> int:
        self._usable_size(block)
        return self._zmalloc.size(block[0]) if block[0] else 0

    def _take(self, name: re.Match[str], sized: bool, *arguments: Value) -> Pointer:
        sizes, places = self._read(name[0], arguments)
        zmalloc, zeroes = self._zmalloc, name["verb"] == "calloc"
        size = sizes[0] * sizes[1] if zeroes and sizes[1:] else sizes[0]
        take = zmalloc.try_malloc_usable if name["tries"] else zmalloc.malloc_usable
        block, usable = take(min(size, self._machine.target.size_max))
        if zeroes:
            self._machine.fill(block, usable, 0)
        self._report([usable], places)
        return self._pointer(block, size, bool(places), sized)

    def _duplicate(self, text: Pointer, *places: Pointer) -> Pointer:
        data = text_at(self._runtime, text) + b"\0"
        block, usable = self._zmalloc.malloc_usable(len(data))
        self._machine.write(block, data)
        self._report([usable], places)
        return self._pointer(block, len(data), bool(places), False)

    def _resize(self, name: re.Match[str], sized: bool, *arguments: Value) -> Pointer:
        (size, *_), (old, *places) = self._read(name[0], arguments)
        zmalloc = self._zmalloc
        self._check_free(old, name[0])
        before = zmalloc.usable_size(old[0]) if places[1:] else 0
        resize = zmalloc.try_realloc_usable if name["tries"] else zmalloc.realloc_usable
        block, usable = resize(old[0], size)
        self._report([usable, before], places)
        return self._pointer(block, size, bool(places), sized)

    def _free(self, name: re.Match[str], sized: bool, *arguments: Value) -> None:
        sizes, (block, *places) = self._read(name[0], arguments)
        self._check_free(block, name[0])
        if places:
            self._report([self._zmalloc.usable_size(block[0])], places)
        if name["rest"] == "_with_size":
            self._zmalloc.free_with_size(block[0], sizes[0])
        else:
            self._zmalloc.free(block[0])
