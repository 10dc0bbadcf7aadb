"""Which text Redis takes for an integer, and how many bytes the integer needs."""

import re

LLONG_MAX = (1 << 63) - 1
LONGEST_INTEGER = 20

_CANONICAL = re.compile(rb"0|-?[1-9][0-9]{0,18}")


def parse_integer(text: bytes) -> int | None:
    """Only text that the number would print back as: no plus, spaces or leading zeros."""
    if _CANONICAL.fullmatch(text) and -LLONG_MAX - 1 <= (number := int(text)) <= LLONG_MAX:
        return number
    return None


def signed_width(number: int) -> int:
    """The fewest bytes that hold it in two's complement."""
    return (~number if number < 0 else number).bit_length() // 8 + 1
