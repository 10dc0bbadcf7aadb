"""C's printf formatting at the target's widths, as glibc does it. No floating point."""

import re
from collections.abc import Iterable

from emu import faults, libc
from emu.ctype import Integer, wrap
from emu.machine import Machine

MAX_FIELD_WIDTH = 1 << 28

_CONVERSION = re.compile(
    rb"%(?P<flags>[-+ #0']*)(?P<width>\*|\d{1,20})?(?:\.(?P<precision>\*|\d{0,20}))?"
    rb"(?P<length>hh|h|ll|l|j|z|t|q|L)?(?P<letter>.?)",
    re.DOTALL,
)
_DIGITS = {"d": "d", "i": "d", "u": "d", "o": "o", "x": "x", "X": "X"}


class Arguments:
    """The values behind `...`. The C interpreter subclasses this to check their types."""

    def __init__(self, machine: Machine, values: Iterable[libc.Chars]) -> None:
        self.machine = machine
        self._values = iter(values)

    def _next(self, conversion: str) -> libc.Chars:
        value = next(self._values, None)
        if value is None:
            raise faults.UndefinedBehaviour(f"the format has no argument for {conversion}")
        return value

    def integer(self, conversion: str, ctype: Integer) -> int:
        value = self._next(conversion)
        if not isinstance(value, int):
            raise TypeError(f"{conversion} takes an int, not {type(value).__name__}")
        return ctype.wrap(value)

    def address(self, conversion: str) -> int:
        return self.integer(conversion, self.machine.types.size_t)

    def chars(self, conversion: str) -> libc.Chars:
        return self._next(conversion)


def format_c(machine: Machine, template: bytes, arguments: Arguments) -> bytes:
    """Return what `printf(template, ...)` would write."""
    return _CONVERSION.sub(lambda match: _convert(machine, match, arguments), template)


def _convert(machine: Machine, match: re.Match[bytes], arguments: Arguments) -> bytes:
    conversion, letter = match[0].decode("latin-1"), match["letter"].decode("latin-1")
    if letter == "%":
        return b"%"
    flags, types = match["flags"].decode(), machine.types

    def number(part: bytes) -> int:
        return arguments.integer(conversion, types.int) if part == b"*" else int(part or 0)

    width = number(match["width"] or b"")
    if width < 0:
        flags, width = flags + "-", -width
    precision = None if match["precision"] is None else number(match["precision"])
    if precision is not None and precision < 0:
        precision = None
    if max(width, precision or 0 if letter != "s" else 0) > MAX_FIELD_WIDTH:
        raise faults.LimitExceeded(f"{conversion} asks for a field wider than 256 MiB")

    if letter in _DIGITS:
        value = _integer_argument(machine, conversion, match["length"], letter in "di", arguments)
        text = _integer_text(value, letter, flags, width, precision).encode()
    elif letter == "c" and not match["length"]:
        text = bytes([arguments.integer(conversion, types.int) & 0xFF])
    elif letter == "s" and not match["length"]:
        text = libc.c_string(machine, arguments.chars(conversion), precision)
    elif letter == "p":
        address = arguments.address(conversion)
        text = f"{address:#x}".encode() if address else b"(nil)"
    elif letter and letter in "aAeEfFgG":
        raise faults.LimitExceeded(f"{conversion} is floating point, which is not modelled")
    elif letter and letter in "cmns":
        raise faults.LimitExceeded(f"the conversion {conversion} is not modelled")
    else:
        raise faults.UndefinedBehaviour(f"{conversion!r} is not a printf conversion")
    return text.ljust(width) if "-" in flags else text.rjust(width)


def _integer_argument(
    machine: Machine, conversion: str, length: bytes | None, signed: bool, arguments: Arguments
) -> int:
    types = machine.types
    named = {
        None: types.int,
        b"hh": types.schar,
        b"h": types.short,
        b"l": types.long,
        b"z": types.ssize_t,
        b"t": types.ptrdiff_t,
    }.get(length, types.llong)
    passed = named if named.size >= types.int.size else types.int
    return wrap(arguments.integer(conversion, passed), named.bits, signed)


def _integer_text(value: int, letter: str, flags: str, width: int, precision: int | None) -> str:
    digits = "" if value == 0 and precision == 0 else format(abs(value), _DIGITS[letter])
    digits = digits.zfill(precision or 0)
    prefix = ""
    if letter in "di":
        prefix = "-" if value < 0 else "+" if "+" in flags else " " if " " in flags else ""
    elif "#" in flags and letter == "o" and not digits.startswith("0"):
        prefix = "0"
    elif "#" in flags and letter in "xX" and value:
        prefix = "0" + letter
    if "0" in flags and "-" not in flags and precision is None:
        digits = digits.zfill(width - len(prefix))
    return prefix + digits
