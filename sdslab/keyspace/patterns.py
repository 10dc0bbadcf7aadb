"""Redis's glob patterns, as in KEYS and CONFIG GET."""

import re
from collections.abc import Callable

_TOKEN = re.compile(rb"\*+|\\.|\[\^?(?:\\.|[^\]]-.|[^\]])*\]?|.", re.DOTALL)
_CLASS_ITEM = re.compile(rb"\\(.)|([^\]])-(.)|([^\]])", re.DOTALL)


def _class(token: bytes) -> bytes:
    negated, members = token[1:2] == b"^", b""
    for escaped, first, last, plain in _CLASS_ITEM.findall(token[1 + negated :]):
        ends = sorted((first, last)) if first else [escaped or plain]
        members += b"-".join(map(re.escape, ends))
    if not members:
        return b"." if negated else b"(?!)"
    return b"[^%s]" % members if negated else b"[%s]" % members


def _one_byte(token: bytes) -> bytes:
    if token.startswith(b"["):
        return _class(token)
    return b"." if token == b"?" else re.escape(token[-1:])


def matcher(pattern: bytes, *, any_case: bool = False) -> Callable[[bytes], object]:
    """A function whose result is true for the texts that match."""
    stretches = [b""]
    for token in _TOKEN.findall(pattern):
        if token.startswith(b"*"):
            stretches.append(b"")
        else:
            stretches[-1] += _one_byte(token)
    first, *rest = stretches
    # The earliest place for a stretch between stars is always as good as any, so none is retried.
    middle = b"".join(b"(?>.*?%s)" % stretch for stretch in rest[:-1])
    expression = first + middle + (b".*" + rest[-1] if rest else b"")
    return re.compile(expression, re.DOTALL | (re.IGNORECASE if any_case else 0)).fullmatch
