"""What differs between machines, as data."""

from types import MappingProxyType
from typing import Literal

from attrs import Factory, astuple, frozen

from emu.names import canonical


def _is_power_of_two(number: int) -> bool:
    return number > 0 and number & (number - 1) == 0


@frozen(kw_only=True)
class Alignment:
    """Each type's alignment in bytes. None is natural: the type's own size."""

    short: int | None = None
    int_: int | None = None
    long: int | None = None
    long_long: int | None = None
    pointer: int | None = None
    double: int | None = None


@frozen(kw_only=True)
class Target:
    """A machine and its C ABI. Derive your own with `attrs.evolve`."""

    name: str
    pointer_size: int = 8
    long_size: int = Factory(lambda self: self.pointer_size, takes_self=True)
    big_endian: bool = False
    char_is_signed: bool = True
    alignment: Alignment = Alignment()
    malloc_alignment: int = 16
    page_size: int = 4096
    misaligned: Literal["count", "fault"] = "count"
    bit_fields: Literal["sysv", "aapcs", "microsoft"] = "sysv"
    # The significand that double arithmetic is carried out with; x87's is wider than a double's.
    float_bits: int = 53
    long_double: Literal["double", "quad", "x87", "pair"] = "quad"
    macros: tuple[str, ...] = ()

    def __attrs_post_init__(self) -> None:
        alignments = [value for value in astuple(self.alignment) if value is not None]
        requirements = {
            "pointer_size must be 4 or 8": self.pointer_size in (4, 8),
            "long_size must be 4 or 8": self.long_size in (4, 8),
            "page_size must be a power of two, 4096 or more": (
                _is_power_of_two(self.page_size) and self.page_size >= 4096
            ),
            "alignments must be 1, 2, 4 or 8": set(alignments) <= {1, 2, 4, 8},
            "malloc_alignment must be 8 or 16": self.malloc_alignment in (8, 16),
            "misaligned must be 'count' or 'fault'": self.misaligned in ("count", "fault"),
            "long_double must be 'double', 'quad', 'x87' or 'pair'": (
                self.long_double in ("double", "quad", "x87", "pair")
            ),
            "bit_fields must be 'sysv', 'aapcs' or 'microsoft'": (
                self.bit_fields in ("sysv", "aapcs", "microsoft")
            ),
        }
        for requirement, is_met in requirements.items():
            if not is_met:
                raise ValueError(f"target {self.name!r}: {requirement}")

    @property
    def bits(self) -> int:
        return 8 * self.pointer_size

    @property
    def size_max(self) -> int:
        return (1 << self.bits) - 1

    @property
    def byte_order(self) -> Literal["big", "little"]:
        return "big" if self.big_endian else "little"


_PRESETS = (
    Target(name="x86_64", long_double="x87", macros=("__x86_64__", "__linux__")),
    Target(
        name="i386",
        pointer_size=4,
        alignment=Alignment(long_long=4, double=4),
        float_bits=64,
        long_double="x87",
        macros=("__i386__", "__linux__"),
    ),
    Target(
        name="aarch64",
        char_is_signed=False,
        bit_fields="aapcs",
        macros=("__aarch64__", "__linux__"),
    ),
    Target(
        name="armv7",
        pointer_size=4,
        char_is_signed=False,
        malloc_alignment=8,
        long_double="double",
        bit_fields="aapcs",
        macros=("__arm__", "__linux__"),
    ),
    Target(name="riscv64", char_is_signed=False, macros=("__riscv", "__linux__")),
    Target(
        name="ppc64",
        big_endian=True,
        char_is_signed=False,
        long_double="pair",
        macros=("__powerpc__", "__powerpc64__", "__linux__"),
    ),
    Target(
        name="ppc32",
        pointer_size=4,
        big_endian=True,
        char_is_signed=False,
        long_double="pair",
        macros=("__powerpc__", "__linux__"),
    ),
    Target(name="wasm32", pointer_size=4, macros=("__wasm__", "__wasm32__")),
    Target(
        name="win64",
        long_size=4,
        bit_fields="microsoft",
        long_double="double",
        macros=("_WIN32", "_WIN64"),
    ),
)

TARGETS = MappingProxyType({target.name: target for target in _PRESETS})

_ALIASES = {
    alias: name
    for name, aliases in {
        "x86_64": "64 amd64 x64 x86-64",
        "i386": "32 x86 i686 ia32",
        "aarch64": "arm64",
        "armv7": "arm arm32 armhf armv7l",
        "riscv64": "riscv rv64",
        "ppc64": "powerpc64",
        "ppc32": "ppc powerpc",
        "wasm32": "wasm",
        "win64": "windows",
    }.items()
    for alias in aliases.split()
}


def get_target(target: str | Target) -> Target:
    """Return the preset with this name or alias. A Target passes through."""
    if isinstance(target, Target):
        return target
    return TARGETS[canonical("target", target, TARGETS, _ALIASES)]
