"""One configuration's structs, and each header type's limits with their reasons."""

from collections.abc import Sequence
from typing import NamedTuple

from emu import Struct
from emu.names import canonical
from sds import SDS_TYPE_64, Library
from sds.headers import LENGTH_BITS
from sdslab.keyspace.releases import SERVERS
from sdslab.keyspace.structs import ServerStructs
from sdslab.keyspace.structures.stream.structs import StreamStructs
from sdslab.sizes import last_where

_ALIASES = {"redisobject": "robj", "kvobj": "robj"}


class TypeLimit(NamedTuple):
    """`max_size` is None in a release with no sdsTypeMaxSize; `first` and `last`, the lengths that
    get this type, are None if none does."""

    type: int
    name: str
    field_max: int
    max_size: int | None
    first: int | None
    last: int | None
    reason: str


def modelled_structs(lib: Library, *, cluster: bool = False) -> list[Struct]:
    """The headers, and the server's structs in a release whose objects are modelled. With
    `cluster`, also those by which a node finds the keys of a slot."""
    if lib.name not in SERVERS:
        return list(lib.structs)
    types, rules = lib.machine.types, SERVERS[lib.name]
    structs = ServerStructs(types, rules)
    found = [*lib.structs, *structs.in_use]
    if "xadd" not in rules.lacks:
        of = StreamStructs(types, rules)
        found += [structs.rax, structs.rax_node, of.stream, of.group, of.consumer, of.pending]
    return list(dict.fromkeys([*found, *structs.in_cluster * cluster]))


def chosen_structs(
    libs: Sequence[Library], names: Sequence[str], *, cluster: bool = False
) -> list[list[Struct]]:
    """For each library, the structs that are named. With no names, those are the headers and the
    object, and with `cluster` also those of a node's index."""
    found = [modelled_structs(lib, cluster=cluster or bool(names)) for lib in libs]
    if "all" in map(str.lower, names):
        return [modelled_structs(lib, cluster=cluster) for lib in libs]
    known = list(dict.fromkeys(it.tag for each in found for it in each if it.tag))
    aliases = _ALIASES | {tag.lower(): tag for tag in known}
    tags = {canonical("struct", name, known, aliases) for name in names}
    if not names:
        standalone = {it.tag for lib in libs for it in modelled_structs(lib)}
        tags = {it.tag or "" for lib in libs for it in lib.structs} | {"robj"}
        tags |= set(known) - standalone
    return [[it for it in each if it.tag in tags] for each in found]


def type_limits(lib: Library) -> list[TypeLimit]:
    if not lib.has("sdsReqType"):
        return []
    size_max, limits = lib.machine.target.size_max, []
    for code, struct in enumerate(lib.structs):
        field_max = (1 << LENGTH_BITS[code]) - 1
        max_size = lib.sdsTypeMaxSize(code) if lib.has("sdsTypeMaxSize") else None
        first, end = _first_needing(lib, code), _first_needing(lib, code + 1)
        if max_size is None:
            reason = "this release has no sdsTypeMaxSize"
        elif code < min(lib.sdsReqType(size_max), SDS_TYPE_64):
            reason = f"its {LENGTH_BITS[code]}-bit field"
        elif code < SDS_TYPE_64:
            reason = "(size_t)-1, as long is 32 bits"
        else:
            reason = "(size_t)-1"
        if first < end and end - 1 > field_max:
            reason += "; more than the field holds"
        span: tuple[int | None, int | None] = (first, end - 1) if first < end else (None, None)
        limits.append(TypeLimit(code, struct.tag or "", field_max, max_size, *span, reason))
    return limits


def _first_needing(lib: Library, code: int) -> int:
    """The first size for which sdsReqType gives this type or a later one, else SIZE_MAX + 1."""
    end = lib.machine.target.size_max + 1
    return last_where(lambda size: lib.sdsReqType(size) < code, -1, end) + 1
