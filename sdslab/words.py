"""Counts that agree with their nouns, and lists as prose has them."""

from collections.abc import Iterable


def noun_for(count: int, noun: str, plural: str | None = None) -> str:
    """The form of `noun` that goes with `count`. Give `plural` if it is irregular, or a verb's."""
    if count == 1:
        return noun
    if plural is not None:
        return plural
    if noun.endswith("y") and noun[-2:-1] not in "aeiou":
        return f"{noun[:-1]}ies"
    return f"{noun}es" if noun.endswith(("s", "x", "ch", "sh")) else f"{noun}s"


def counted(count: int, noun: str, plural: str | None = None) -> str:
    """As in "1 key", "1,200 keys" and "0 entries"."""
    return f"{count:,} {noun_for(count, noun, plural)}"


def listed(items: Iterable[str], conjunction: str = "and") -> str:
    """As in "a", "a and b" and "a, b and c"."""
    *others, last = list(items) or [""]
    return f"{', '.join(others)} {conjunction} {last}" if others else last
