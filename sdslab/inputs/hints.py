"""Signs that a table was read as it was asked for, but not as it was meant."""

import re
import shlex
from collections.abc import Iterable, Iterator, Sequence
from unicodedata import is_normalized

from sdslab.inputs.columns import Wanted, cells_at, fold, is_number
from sdslab.inputs.header_row import looks_like_data
from sdslab.words import counted, listed

_SHORT = 4096
_TOTAL = re.compile(r"(?:grand )?(?:totals?|sum):?", re.IGNORECASE)
_LENGTH = re.compile(r"(?:\w*(?:length|size|bytes)|(?:value|val|str)?len)(?:\W*(?:in)?bytes\W*)?")
_COLLECTIONS = ("hash", "list", "set", "zset", "sortedset", "stream")
_TTL = re.compile(r"(?:p?ttl|expir(?:e|es|y|ation))(?:at|in|time|\W*(?:ms|s|secs?|seconds)\W*)?")


def column_hints(
    names: Sequence[str], sample: Sequence[Sequence[str]], chosen: Sequence[int], wanted: Wanted
) -> Iterator[str]:
    value = chosen[1 if wanted.key else 0]
    for index, name in enumerate(name.strip() for name in names):
        cells = cells_at(sample, index)
        could_be_meant = not wanted.length and (index == value or not wanted.value)
        if could_be_meant and _LENGTH.fullmatch(fold(name)) and all(map(is_number, cells)):
            now = "its digits are measured as the values" if index == value else "it is not used"
            yield (
                f"column {name!r} is named like a length, but {now}; if it holds the values'"
                f" lengths, give --length-column {shlex.quote(name)}"
            )
        if wanted.key and not wanted.ttl and index not in chosen and _TTL.fullmatch(fold(name)):
            yield f"no key is taken to expire; if some do, give --ttl-column {shlex.quote(name)}"
        if wanted.key and index not in chosen and fold(name) == "type":
            typed = {cell.strip().lower() for cell in cells}
            if others := listed(each for each in _COLLECTIONS if each in typed):
                yield (
                    f"column {name!r} has {others}, but every row is priced as a string;"
                    " sdslab rdb prices all types from the dump"
                )


def header_hints(
    names: Sequence[str], sample: Sequence[Sequence[str]], wanted: Wanted
) -> Iterator[str]:
    is_named = any(not name.isdigit() for name in wanted.names)
    if not is_named and looks_like_data(names, sample):
        shown = ",".join(names)
        yield (
            f"the first row, {shown[:40]!r}, is taken as the header but looks like data;"
            " if it is, give --no-header"
        )


def total_hints(last_row: Sequence[str]) -> Iterator[str]:
    first = next((cell for cell in last_row if cell.strip()), "")
    if _TOTAL.fullmatch(first[:40].strip()):
        yield f"the last row, {first.strip()!r}, looks like a total but is counted like the others"


def assumptions(*, short_lengths: int, zero_ttls: int) -> Iterator[str]:
    if short_lengths:
        yield (
            f"the values are priced as text; {short_lengths:,} of them could be integers,"
            " which cost less"
        )
    if zero_ttls:
        yield f"a TTL of 0 is taken as no expiry, in {counted(zero_ttls, 'row')}"


def short_ones(strings: Iterable[bytes]) -> list[bytes]:
    return [string for string in strings if len(string) < _SHORT]


def unseen_bytes(strings: Iterable[bytes]) -> Iterator[str]:
    """What an editor or a spreadsheet may have added. It is counted, as a client would send it."""
    texts = [string.decode(errors="replace") for string in strings]
    found = {
        "spaces at either end": any(text != text.strip(" \t") for text in texts),
        "no-break spaces": any("\xa0" in text for text in texts),
        "accents as separate characters": not all(is_normalized("NFC", text) for text in texts),
    }
    if what := listed(name for name, is_there in found.items() if is_there):
        yield f"some strings have {what}, and those bytes are counted"
