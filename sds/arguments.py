"""The quoting rules of sdssplitargs, which are also redis-cli's."""

import re
from collections.abc import Iterator

from sds.formatting import ESCAPES

_ARGUMENT = re.compile(
    rb"""\s*+ (?=.) (?P<bare> [^ \n\r\t"']*+ )
    (?: " (?P<double> (?: \\. | [^"\\] )*+ ) " (?= \s | \Z )
      | ' (?P<single> (?: \\' | [^'] )*+ ) ' (?= \s | \Z )
      | (?P<unbalanced> ["'] )
    )?""",
    re.VERBOSE | re.DOTALL,
)
_ESCAPE = re.compile(rb"\\(?:x([0-9a-fA-F]{2})|(.))", re.DOTALL)
_UNESCAPED = {letter: byte for byte, letter in ESCAPES.items()}


class UnbalancedQuotes(ValueError):
    """A quote is not closed, or is closed and not followed by a space."""


def _unescape(match: re.Match[bytes]) -> bytes:
    return bytes([int(match[1], 16)]) if match[1] else _UNESCAPED.get(match[2], match[2])


def split_arguments(line: bytes) -> Iterator[bytes]:
    position = 0
    while match := _ARGUMENT.match(line, position):
        if match["unbalanced"]:
            raise UnbalancedQuotes("a quote is not closed, or is not followed by a space")
        double = _ESCAPE.sub(_unescape, match["double"] or b"")
        yield match["bare"] + double + (match["single"] or b"").replace(b"\\'", b"'")
        position = match.end()
