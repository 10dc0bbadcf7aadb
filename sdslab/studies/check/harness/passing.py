"""Putting a call's arguments where the library can reach them, and whether it can take them."""

from functools import cache
from typing import Any

from allocator import make_allocator
from emu import Fault
from emu.ctype import Integer
from sds import SDS_NOINIT
from sds.prototypes import prototypes
from sdslab.source import SourceLibrary
from sdslab.studies.check.model.calls import (
    COUNT,
    EXPAND,
    NOINIT,
    Argument,
    Bytes,
    Call,
    Holder,
    S,
    Wide,
)
from sdslab.studies.check.model.content import Content, repeated
from sdslab.studies.check.model.contracts import CONTRACTS
from sdslab.studies.check.model.promises import TERMINATOR, Shape

NO_DATA = "the data does not fit in the address space"
NO_STRING = "the string to start from cannot be made, or is already broken"

_NAMED_PARAMETERS = {"sdscatprintf": 2, "sdscatfmt": 2}
_NOT_A_COUNT = repeated(ord("#"), 4)


class Skip(Exception):
    """The call cannot be made, for the reason given."""


class Caller:
    """Makes calls on one library. Buffers come from a heap of their own, and end where they end."""

    def __init__(self, lib: Any) -> None:
        self.lib, self.machine = lib, lib.machine
        self.is_interpreted = isinstance(lib, SourceLibrary)
        self.capacity = self.machine.unreserved // 8
        self._scratch = make_allocator("exact", self.machine)
        # Take the address space now, before the library's own heap has used it up.
        self._scratch.free(self._scratch.malloc(self.capacity + (1 << 24)))
        self._integers = cache(self._find_integers)
        self._buffers: dict[Bytes, int] = {}
        self._strings: list[int] = []
        self._count = 0

    def _find_integers(self, function: str) -> list[Integer | None] | None:
        """Each parameter's type if it is an integer. None if the library lacks the function."""
        lib, types = self.lib, self.machine.types
        needs = [function]
        if CONTRACTS[function].shape is Shape.SPLITS:
            needs.append("sdsfreesplitres")
        if CONTRACTS[function].shape is Shape.ALLOCATES:
            needs += ["sds_malloc", "sds_free"]
        if not all(map(lib.has, needs)):
            return None
        if self.is_interpreted:
            # KeyDB's sdsnewlen gives a negative length a meaning, and its twin passes one on.
            model = "sdsnewlen" if function == "sdstrynewlen" else function
            return [it if isinstance(it, Integer) else None for it in lib.parameters(model)]
        known = {"size_t": types.size_t, "ssize_t": types.ssize_t, "int": types.int}
        declared = prototypes(lib.release)[function].partition("(")[2].split(", ")
        return [known.get(each.rpartition(" ")[0]) for each in declared][: lib.arity(function)]

    def knows(self, call: Call) -> bool:
        """Whether the library has this function, with this many parameters."""
        if call.function == "memset":
            return True
        integers = self._integers(call.function)
        count = _NAMED_PARAMETERS.get(call.function, len(call.arguments))
        if integers is None or len(integers) != count:
            return False
        return NOINIT not in call.arguments or bool(self.lib.has("SDS_NOINIT"))

    def takes(self, call: Call) -> bool:
        """Whether each number also fits its parameter. One that would wrap is another call."""
        if call.function == "memset" or not self.knows(call):
            return call.function == "memset"
        pairs = zip(self._integers(call.function) or (), call.arguments, strict=False)
        return all(it.wrap(n) == n for it, n in pairs if it and isinstance(n, int))

    def values(self, call: Call, s: int) -> list[Any]:
        """The arguments, ready to pass. `release` frees what they take."""
        arguments = call.arguments
        # sds.Library returns a split's count.
        if not self.is_interpreted and arguments and arguments[-1] is COUNT:
            arguments = arguments[:-1]
        return [s if it is S else self._value(it) for it in arguments]

    def array_and_count(self, result: Any) -> tuple[int, int]:
        if not self.is_interpreted:
            return result[0], result[1]
        return result, self.machine.load(self.machine.types.int, self._count)

    def free_strings(self) -> None:
        while self._strings:
            self.lib.sdsfree(self._strings.pop())

    def release(self) -> None:
        for address in self._buffers.values():
            self._scratch.free(address)
        self._buffers.clear()
        self._strings.clear()

    def _value(self, it: Argument) -> Any:
        if isinstance(it, int):
            return it
        if isinstance(it, Bytes):
            return self._held(it)
        if isinstance(it, Wide):
            return it.value
        if isinstance(it, tuple):
            size, order = self.machine.target.pointer_size, self.machine.target.byte_order
            slots = b"".join(self._held(each).to_bytes(size, order) for each in it)
            return self._held(Bytes(Holder.DATA, Content((slots,))))
        if it is COUNT:
            self._count = self._held(Bytes(Holder.BUFFER, _NOT_A_COUNT))
            return self._count
        return {NOINIT: SDS_NOINIT, EXPAND: self._expand}.get(it, 0)

    def _held(self, it: Bytes) -> int:
        content = it.content
        if it.holder is Holder.STRING:
            return self._string(content)
        if it.holder is Holder.BLOCK:
            content.write(self.machine, block := self.lib.sds_malloc(content.size))
            return int(block)
        if it not in self._buffers:
            whole = content + TERMINATOR if it.holder is Holder.TEXT else content
            address = self._scratch.malloc(whole.size) if content.size <= self.capacity else 0
            if not address:
                raise Skip(NO_DATA)
            self._buffers[it] = address
            whole.write(self.machine, address)
        return self._buffers[it]

    def _string(self, content: Content) -> int:
        try:
            string: int = self.lib.sdsnewlen(self._held(Bytes(Holder.DATA, content)), content.size)
            is_sound = string and self.lib.sdslen(string) == content.size
        except Fault:
            is_sound = False
        if not is_sound:
            raise Skip(NO_STRING)
        self._strings.append(string)
        return string

    def _expand(self, name: int, context: int) -> int:
        variable = self.machine.read(name, self.lib.sdslen(name))
        return (
            0
            if variable == b"?"
            else int(self.lib.sdsnewlen(b"<%s>" % variable, len(variable) + 2))
        )
