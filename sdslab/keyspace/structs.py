"""The server's structs, declared to the layout engine."""

from typing import NamedTuple

from emu import Struct, Types
from emu.types import MemberSpec


class ServerStructs(NamedTuple):
    robj: Struct
    entry: Struct
    quicklist: Struct
    node: Struct
    lzf: Struct


def declare_structs(types: Types) -> ServerStructs:
    pointer, uint, ulong = types.void_pointer, types.uint, types.ulong

    def bit_fields(**widths: int) -> list[MemberSpec]:
        return [(name, uint, bits) for name, bits in widths.items()]

    object_bits = bit_fields(type=4, encoding=4, lru=24)
    # The 64-bit members are why an entry is 24 bytes even on some 32-bit targets.
    value = types.union(None, [("val", pointer), ("u64", types.ullong), ("d", types.double)])
    setting_bits = 16 if types.target.bits == 64 else 14
    ends = (("head", pointer), ("tail", pointer), ("count", ulong), ("len", ulong))
    settings = bit_fields(compress=setting_bits, bookmark_count=4)
    links = (("prev", pointer), ("next", pointer), ("entry", pointer), ("sz", types.size_t))
    node_bits = bit_fields(
        count=16,
        encoding=2,
        container=2,
        recompress=1,
        attempted_compress=1,
        dont_compress=1,
        extra=9,
    )
    robj = types.struct("robj", [*object_bits, ("refcount", types.int), ("ptr", pointer)])
    robj.alias = "robj"
    return ServerStructs(
        robj,
        types.struct("dictEntry", [("key", pointer), ("v", value), ("next", pointer)]),
        types.struct("quicklist", [*ends, ("fill", types.int, setting_bits), *settings]),
        types.struct("quicklistNode", [*links, *node_bits]),
        types.struct(
            "quicklistLZF", [("sz", types.size_t), ("compressed", types.array(types.char))]
        ),
    )
