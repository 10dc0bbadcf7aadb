"""The quoting rules of sdssplitargs, which are also redis-cli's."""

import re
from collections.abc import Iterator

from emu.libc import PRINTABLE

ESCAPES = {b"\n": b"n", b"\r": b"r", b"\t": b"t", b"\a": b"a", b"\b": b"b"}

_ARGUMENT = re.compile(
    rb"""\s*+ (?=.) (?P<bare> [^ \n\r\t"']*+ )
    (?: " (?P<double> (?: \\. | [^"\\] )*+ ) " (?= \s | \Z )
      | ' (?P<single> (?: \\' | [^'] )*+ ) ' (?= \s | \Z )
      | (?P<unbalanced> ["'] )
    )?""",
    re.VERBOSE | re.DOTALL,
)
# Where quoted pieces may adjoin. %s is what must follow an escaped quote for it to count as one.
_PIECE = rb"""(?P<bare> [^ \n\r\t"']++ )
    | " (?P<double> (?: \\.%s | [^"] )*+ ) "
    | ' (?P<single> (?: \\'%s | [^'] )*+ ) '
    | (?P<unbalanced> ["'] )"""
_NOT_SPACE = re.compile(rb"\S")
_ESCAPE = re.compile(rb"\\(?:x([0-9a-fA-F]{2})|(.))", re.DOTALL)
_UNESCAPED = {letter: byte for byte, letter in ESCAPES.items()}


class UnbalancedQuotes(ValueError):
    """A quote is not closed, or is closed and not followed by a space."""


def escape(byte: bytes) -> bytes:
    """One byte as it stands between sdscatrepr's quotes."""
    if byte in b'\\"' or byte in ESCAPES:
        return b"\\" + ESCAPES.get(byte, byte)
    return byte if byte in PRINTABLE else b"\\x%02x" % byte[0]


def _unescape(match: re.Match[bytes]) -> bytes:
    return bytes([int(match[1], 16)]) if match[1] else _UNESCAPED.get(match[2], match[2])


def _text(match: re.Match[bytes]) -> bytes:
    if match["unbalanced"]:
        raise UnbalancedQuotes("a quote is not closed, or is not followed by a space")
    double = _ESCAPE.sub(_unescape, match["double"] or b"")
    return (match["bare"] or b"") + double + (match["single"] or b"").replace(b"\\'", b"'")


def split_arguments(line: bytes) -> Iterator[bytes]:
    position = 0
    while match := _ARGUMENT.match(line, position):
        yield _text(match)
        position = match.end()


def split_adjoining(line: bytes, *, bounded: bool = False) -> Iterator[bytes]:
    """Split where a closing quote need not end its argument. A `bounded` parser never lets a
    backslash escape the line's last byte."""
    more = rb"(?=.)" if bounded else b""
    piece = re.compile(_PIECE % (more, more), re.VERBOSE | re.DOTALL)
    position = 0
    while start := _NOT_SPACE.search(line, position):
        argument, position = b"", start.start()
        while match := piece.match(line, position):
            argument, position = argument + _text(match), match.end()
        yield argument
