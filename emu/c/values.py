"""Values while a program runs. An integer is an int; a pointer is an address and its object."""

from typing import Any, NamedTuple, NoReturn

from emu.blocks import Block
from emu.c.errors import Site
from emu.ctype import CType
from emu.faults import Uninitialised

Value = Any  # the typed tree says which kind each closure returns

WAS_READ = "the value was read"


class Object:
    """One allocation: a heap block, a variable or a literal. A pointer remembers its object, so it
    stays invalid after the address has been given to another."""

    __slots__ = ("block", "born", "died", "on_heap", "pointers", "read_end", "start", "write_end")

    def __init__(
        self,
        block: Block,
        born: Site,
        *,
        pointers: "dict[int, Pointer] | None" = None,
        on_heap: bool = False,
    ) -> None:
        self.block, self.born, self.on_heap = block, born, on_heap
        self.died: Site = ()
        self.start = block.start
        # One comparison checks bounds, life and permission: an end of -1 fails it.
        self.read_end = self.write_end = block.start + block.size
        # The pointers stored in this object, by address. Memory holds only their addresses.
        self.pointers = {} if pointers is None else pointers

    @property
    def live(self) -> bool:
        return self.read_end >= 0

    def end_life(self, site: Site) -> None:
        self.read_end = self.write_end = -1
        self.died = site


# With no object, as after a cast from an integer, a pointer may reach whatever is at its address.
Pointer = tuple[int, Object | None]
NULL: Pointer = (0, None)


def recalled(stored: Pointer | None, address: int) -> Pointer:
    """A pointer read from memory keeps its object, unless its bytes have changed since."""
    return stored if stored and stored[0] == address else (address, None)


class VariadicArguments(Object):
    """The arguments behind `...`. A va_list is a pointer whose address counts them from 1.

    One with no type came from Python: an int, which is whatever it is taken for.
    """

    __slots__ = ("arguments",)

    def __init__(self, arguments: list[tuple[CType | None, Value]]) -> None:
        super().__init__(Block(0, 0, 0, label="variadic arguments"), ())
        self.arguments = arguments


class Blob(NamedTuple):
    """A struct's value: its bytes, their states, and its pointers by offset."""

    data: bytes
    states: bytes
    pointers: dict[int, Pointer]


class Undefined:
    """What reading unwritten memory gives. It can be stored and computed with, as under Valgrind;
    anything that depends on what it is faults."""

    __slots__ = ("address", "block", "origin", "site")

    def __init__(
        self, origin: str, site: Site, address: int = 0, block: Block | None = None
    ) -> None:
        self.origin, self.site, self.address, self.block = origin, site, address, block

    def fault(self, use: str) -> Uninitialised:
        message = f"{use} depends on {self.origin}"
        fault = Uninitialised(message, address=self.address or None, block=self.block)
        fault.history.append((WAS_READ, self.site))
        return fault

    def _spread(self, *operands: object) -> "Undefined":
        return self

    def _decide(self, *operands: object) -> NoReturn:
        raise self.fault("a decision")

    def _use_as_pointer(self, *operands: object) -> NoReturn:
        raise self.fault("a pointer")

    __add__ = __radd__ = __sub__ = __rsub__ = __mul__ = __rmul__ = __neg__ = _spread
    __and__ = __rand__ = __or__ = __ror__ = __xor__ = __rxor__ = __lshift__ = __rshift__ = _spread
    __bool__ = __index__ = __hash__ = __eq__ = __ne__ = _decide
    __lt__ = __le__ = __gt__ = __ge__ = _decide
    __iter__ = __getitem__ = _use_as_pointer


def defined(value: Value, use: str) -> Value:
    if value.__class__ is Undefined:
        raise value.fault(use)
    return value
