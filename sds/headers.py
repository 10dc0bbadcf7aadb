"""The header structs, and their fields as reached from `s`, the address just past a header."""

import struct
from collections.abc import Callable

from emu import Machine, Struct, Types
from emu.access import Load, Store, field_loader, field_storer, loader, storer
from emu.access import struct_code as code_of
from emu.access import struct_order as order_of
from emu.ctype import Integer
from emu.names import canonical
from sds.releases import Release

SDS_TYPE_5, SDS_TYPE_8, SDS_TYPE_16, SDS_TYPE_32, SDS_TYPE_64 = range(5)
SDS_TYPE_MASK = 7
SDS_TYPE_BITS = 3
LENGTH_BITS = (5, 8, 16, 32, 64)

HEADER_STYLES = ("packed", "aligned")


def header_style(name: str) -> str:
    aliases = {"natural": "aligned", "unpacked": "aligned"}
    return canonical("header style", name, HEADER_STYLES, aliases)


def declare_headers(types: Types, release: Release, style: str) -> tuple[Struct, ...]:
    """A release's header structs, in the order of their type codes."""
    flags, buf = ("flags", types.uchar), ("buf", types.array(types.char))
    if not release.typed_headers:
        return (types.struct("sdshdr", [("len", types.uint), ("free", types.uint), buf]),)
    packed = style == "packed"
    structs = [types.struct("sdshdr5", [flags, buf], packed=packed)]
    for bits in LENGTH_BITS[1:]:
        count = types.integer(bits, signed=False)
        members = (("len", count), ("alloc", count), flags, buf)
        structs.append(types.struct(f"sdshdr{bits}", members, packed=packed))
    return tuple(structs)


class Header:
    """One kind of header. This base is what C makes of a flags byte that names no type: every
    field reads as zero and no store lands."""

    size = 0
    count_bits = 0
    # The whole header as bytes, from len and alloc. Only for headers with no padding to skip.
    encode: Callable[[int, int], bytes] | None = None

    def __init__(self, code: int) -> None:
        self.code = code
        self.get_len: Load = lambda s: 0
        self.get_alloc: Load = lambda s: 0
        self.set_len: Store = lambda s, length: None
        self.set_alloc: Store = lambda s, alloc: None

    def avail(self, s: int) -> int:
        """`alloc - len` in C: negative where the fields promote to int, wrapped if they do not."""
        room = self.get_alloc(s) - self.get_len(s)
        return room if self.count_bits < 32 else room % (1 << self.count_bits)

    def set_type(self, s: int) -> None:
        """Write the flags byte."""

    def initialise(self, s: int, length: int, alloc: int) -> None:
        self.set_type(s)
        self.set_len(s, length)
        self.set_alloc(s, alloc)


def _accessors(machine: Machine, layout: Struct, name: str) -> tuple[Load, Store]:
    field = layout[name]._replace(offset=layout[name].offset - layout.size)
    return field_loader(machine, field), field_storer(machine, field)


class _Flagged(Header):
    def __init__(self, code: int, machine: Machine, layout: Struct) -> None:
        super().__init__(code)
        self.size = layout.size
        self.count_bits = LENGTH_BITS[code]
        # The C writes s[-1], not the struct's `flags`. Without packing, that is tail padding.
        self._set_flags = storer(machine, machine.types.uchar, offset=-1)

    def set_type(self, s: int) -> None:
        self._set_flags(s, self.code)


class _Tiny(_Flagged):
    """Type 5: the length shares the flags byte, and there is no alloc."""

    def __init__(self, machine: Machine, layout: Struct) -> None:
        super().__init__(SDS_TYPE_5, machine, layout)
        get_flags = loader(machine, machine.types.uchar, offset=-1)
        self.get_len = self.get_alloc = lambda s: get_flags(s) >> SDS_TYPE_BITS
        self.set_len = lambda s, length: self._set_flags(s, length << SDS_TYPE_BITS)
        encoded = [bytes([length << SDS_TYPE_BITS]) for length in range(32)]
        self.encode = lambda length, alloc: encoded[length & 31]


class _Counted(_Flagged):
    def __init__(self, code: int, machine: Machine, layout: Struct) -> None:
        super().__init__(code, machine, layout)
        self.get_len, self.set_len = _accessors(machine, layout, "len")
        self.get_alloc, self.set_alloc = _accessors(machine, layout, "alloc")
        count = layout["len"].type
        if isinstance(count, Integer) and not layout.padding():
            pack, mask = struct.Struct(f"{order_of(machine)}2{code_of(count)}B").pack, count.max
            self.encode = lambda length, alloc: pack(length & mask, alloc & mask, code)


class _LenAndFree(Header):
    """Redis 3.0's one header. It has no alloc: that is `len + free`."""

    count_bits = 32

    def __init__(self, machine: Machine, layout: Struct) -> None:
        super().__init__(SDS_TYPE_32)
        self.size = layout.size
        self.get_len, self._store_len = _accessors(machine, layout, "len")
        self._get_free, self._store_free = _accessors(machine, layout, "free")
        self.get_alloc = lambda s: self.get_len(s) + self._get_free(s)
        self.set_len = lambda s, length: self.initialise(s, length, self.get_alloc(s))
        self.set_alloc = lambda s, alloc: self._store_free(s, alloc - self.get_len(s))

    def initialise(self, s: int, length: int, alloc: int) -> None:
        self._store_len(s, length)
        self._store_free(s, alloc - length)


def bind_headers(machine: Machine, layouts: tuple[Struct, ...]) -> tuple[Header, ...]:
    """The header for each of the eight values that a type code can have."""
    if len(layouts) == 1:
        return (_LenAndFree(machine, layouts[0]),) * (SDS_TYPE_MASK + 1)
    counted = [_Counted(code, machine, layouts[code]) for code in range(1, len(layouts))]
    unnamed = [Header(code) for code in range(len(layouts), SDS_TYPE_MASK + 1)]
    return (_Tiny(machine, layouts[0]), *counted, *unnamed)
