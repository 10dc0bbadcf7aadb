"""Cells that are not strings to measure: lengths, counts and times to live."""

import re
from decimal import Decimal
from enum import Enum, auto

_PLAIN = re.compile(r"\+?[0-9]{1,20}(?:[.,][0-9]{1,20})?(?:e\+?[0-9]{1,2})?", re.IGNORECASE)
_GROUPED = re.compile(r"[1-9][0-9]{0,2}(?:([,.' \xa0\u202f])[0-9]{3})(?:\1[0-9]{3}){0,5}")
_INTEGER_REPLY = "(integer) "
_NEVER = {"", "none", "null", "nil", "(nil)", "nan", "na", "n/a", "-", "never", "no", "false"}
_NUMBER = re.compile(r"([-+\u2212]?)([0-9][0-9.,' \xa0\u202f]*)(?:e\+?[0-9]+)?")
# A date, a time of day, or a duration such as 90s.
_TIME = re.compile(r"yes|true|\d+ ?(?:ms|s|m|h|d)|(?=.*\d).*(?:\d[-/.:]\d|\b[a-z]{3,9},? \d).*")


class BadCell(ValueError):
    """The reader of the table adds the place."""


class Expiry(Enum):
    NEVER = auto()
    # RESTORE and many exports mean "never" by it, but TTL means "in under a second".
    ZERO = auto()
    SET = auto()
    NO_SUCH_KEY = auto()


def whole_number(cell: str) -> int:
    """Every reading of the text that gives a whole number must give the same one."""
    text, readings = cell.strip().removeprefix(_INTEGER_REPLY), set()
    if _PLAIN.fullmatch(text) and (number := Decimal(text.replace(",", "."))) == int(number):
        readings.add(int(number))
    if _GROUPED.fullmatch(text):
        readings.add(int(re.sub("[^0-9]", "", text)))
    if len(readings) != 1:
        either = " or ".join(map(str, sorted(readings)))
        problem = f"could be {either}; write plain digits" if either else "is not a whole number"
        raise BadCell(f"{text[:40]!r} {problem}")
    return readings.pop()


def length(cell: bytes) -> int:
    if cell.isdigit() and len(cell) <= 20:
        return int(cell)
    return whole_number(cell.decode(errors="replace"))


def expiry(cell: bytes) -> Expiry:
    """What a reply of TTL, PTTL or EXPIRETIME says, or a date. When makes no difference to size."""
    text = cell[:80].decode(errors="replace").strip().lower().removeprefix(_INTEGER_REPLY)
    if text in _NEVER:
        return Expiry.NEVER
    if number := _NUMBER.fullmatch(text):
        digits = re.sub(r"[.,]0*$", "", number[2])
        if not re.search("[1-9]", digits):
            return Expiry.ZERO
        if number[1] in ("", "+"):
            return Expiry.SET
        if digits in ("1", "2"):
            return Expiry.NEVER if digits == "1" else Expiry.NO_SUCH_KEY
    elif _TIME.fullmatch(text):
        return Expiry.SET
    raise BadCell(f"{text[:40]!r} is not a time to live; write seconds, a date, or -1 for none")
