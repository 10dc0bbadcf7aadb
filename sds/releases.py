"""What differs between releases, as named rules. Each row is an earlier one with changes."""

from enum import Enum
from types import MappingProxyType
from typing import Any

from attrs import evolve, field, frozen

from emu.names import canonical


class Shrink(Enum):
    """How sdsRemoveFreeSpace works."""

    SMALLEST_HEADER = "always reallocates, to the smallest header"
    KEEP_WIDE_HEADER = "skips a full string, and keeps a wide header rather than copy"
    RESIZE = "is sdsResize to the length"


def _rule(meaning: str, default: Any = False) -> Any:
    return field(default=default, metadata={"meaning": meaning})


@frozen(kw_only=True)
class Release:
    """A release's rules. Derive your own with `attrs.evolve`."""

    name: str
    functions: frozenset[str] = field(repr=False)

    typed_headers: bool = _rule("five headers with a flags byte, not one with len and free")
    type_64_needs_long: bool = _rule("type 64 is chosen only where long is 64 bits")
    thresholds_fit_block: bool = _rule("a type ends where header + string + NUL reach 2^n")
    noinit: bool = _rule("SDS_NOINIT leaves a new string unwritten")
    max_prealloc: int = _rule("growth doubles up to this size, then adds it", 1024 * 1024)
    records_usable: bool = _rule("alloc records the usable size, not the request")
    clamps: bool = _rule("alloc is clamped to sdsTypeMaxSize")
    promotes_header: bool = _rule("a block too big for alloc gets a wider header")
    overflow_assertions: bool = _rule("creation and growth assert that size_t did not wrap")
    shrink: Shrink = _rule("sdsRemoveFreeSpace", Shrink.SMALLEST_HEADER)
    resize_fixed: bool = _rule("sdsResize changes the header even when the class stays")
    resize_records_usable: bool = _rule("sdsResize records the usable size too")
    alloc_size_is_block: bool = _rule("sdsAllocSize asks the heap for type 5; sdsfree passes it")
    wide_indexes: bool = _rule("indexes are ssize_t, not int; sdscmp does not subtract")
    range_by_substr: bool = _rule("sdsrange gives '' for an index before the start")
    printf_keeps_nul: bool = _rule("sdscatprintf appends past a NUL in its output")
    catfmt_reserves: bool = _rule("sdscatfmt first makes room for twice the format")
    catfmt_ends_at_percent: bool = _rule("sdscatfmt survives a format that ends in %")
    repr_reserves: bool = _rule("sdscatrepr first makes room for its input")
    empty_split_is_null: bool = _rule("sdssplitlen of nothing returns NULL")
    zmalloc_handles_zero: bool = _rule("zmalloc(0) takes a long; zrealloc(p, 0) frees")
    zmalloc_refuses_half: bool = _rule("zmalloc refuses SIZE_MAX / 2 and more")

    def __attrs_post_init__(self) -> None:
        if not isinstance(self.shrink, Shrink):
            raise TypeError(f"shrink must be an sds.Shrink, not {self.shrink!r}")

    def has(self, name: str) -> bool:
        """Whether the release has this function, or SDS_NOINIT."""
        return self.noinit if name == "SDS_NOINIT" else name in self.functions


def _next(base: Release, name: str, adds: str = "", **rules: Any) -> Release:
    return evolve(base, name=name, functions=base.functions | set(adds.split()), **rules)


_FIRST_FUNCTIONS = """
    sdslen sdsavail sdsnewlen sdsnew sdsempty sdsdup sdsfree sdsgrowzero sdscatlen sdscat
    sdscatsds sdscpylen sdscpy sdscatvprintf sdscatprintf sdscatfmt sdstrim sdsrange sdsupdatelen
    sdsclear sdscmp sdssplitlen sdsfreesplitres sdstolower sdstoupper sdsfromlonglong sdscatrepr
    sdssplitargs sdsmapchars sdsjoin sdsMakeRoomFor sdsIncrLen sdsRemoveFreeSpace sdsAllocSize
"""
_REDIS_3_0 = Release(name="redis-3.0.7", functions=frozenset(_FIRST_FUNCTIONS.split()))
_REDIS_3_2 = _next(
    _REDIS_3_0,
    "redis-3.2.13",
    "sdsalloc sdssetlen sdsinclen sdssetalloc sdsjoinsds sdsAllocPtr sdsHdrSize sdsReqType"
    " sds_malloc sds_realloc sds_free",
    typed_headers=True,
)
_REDIS_5_0 = _next(
    _REDIS_3_2,
    "redis-5.0.10",
    type_64_needs_long=True,
    noinit=True,
    shrink=Shrink.KEEP_WIDE_HEADER,
    wide_indexes=True,
)
_REDIS_6_2 = _next(
    _REDIS_5_0,
    "redis-6.2.14",
    "sdstrynewlen sdssubstr sdstemplate sdsResize sdsTypeMaxSize",
    records_usable=True,
    clamps=True,
    overflow_assertions=True,
    shrink=Shrink.RESIZE,
    range_by_substr=True,
    printf_keeps_nul=True,
    catfmt_reserves=True,
    zmalloc_handles_zero=True,
)
_REDIS_7_0 = _next(
    _REDIS_6_2,
    "redis-7.0.15",
    "sdsMakeRoomForNonGreedy sdsneedsrepr",
    resize_fixed=True,
    catfmt_ends_at_percent=True,
    empty_split_is_null=True,
    zmalloc_refuses_half=True,
)
# 7.2.3 came out before the sdsResize fix, which 7.0.15 has as a backport.
_REDIS_7_2 = _next(_REDIS_7_0, "redis-7.2.3", resize_fixed=False, repr_reserves=True)
_REDIS_7_4 = _next(_REDIS_7_2, "redis-7.4.1", resize_fixed=True)
_VALKEY_8_0 = _next(
    _REDIS_7_4,
    "valkey-8.0.1",
    "sdscopytobuffer",
    thresholds_fit_block=True,
    clamps=False,
    promotes_header=True,
    resize_records_usable=True,
    alloc_size_is_block=True,
)

DEFAULT_RELEASE = _REDIS_7_2.name
RELEASES = MappingProxyType(
    {
        release.name: release
        for release in (
            _REDIS_3_0,
            _REDIS_3_2,
            _REDIS_5_0,
            _REDIS_6_2,
            _REDIS_7_0,
            _REDIS_7_2,
            _REDIS_7_4,
            _VALKEY_8_0,
        )
    }
)


EVERY_FUNCTION = frozenset().union(*(release.functions for release in RELEASES.values()))


def _aliases() -> dict[str, str]:
    """Every beginning of a name, with or without the product, that means only one release."""
    meanings: dict[str, set[str]] = {}
    for name in RELEASES:
        product, version = name.split("-")
        parts = version.split(".")
        versions = [".".join(parts[:count]) for count in range(1, len(parts) + 1)]
        prefixes = ("", "v", product, f"{product}-", f"{product} ")
        for alias in [product, *(prefix + short for prefix in prefixes for short in versions)]:
            meanings.setdefault(alias, set()).add(name)
    return {alias: names.pop() for alias, names in meanings.items() if len(names) == 1}


_ALIASES = _aliases()


def get_release(release: str | Release) -> Release:
    """Return the release with this name or alias. A Release passes through."""
    if isinstance(release, Release):
        return release
    return RELEASES[canonical("release", release, RELEASES, _ALIASES)]


class MissingFunction(AttributeError):
    """The library has no such function, or no SDS_NOINIT."""


def missing(name: str, library: str) -> MissingFunction:
    has_it = [release.name for release in RELEASES.values() if release.has(name)]
    return MissingFunction(f"{library} has no {name}; it is in {', '.join(has_it)}")
