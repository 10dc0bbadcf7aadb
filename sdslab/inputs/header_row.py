"""Telling a table's header from a title above it, and from data."""

import re
from collections import Counter
from collections.abc import Collection, Sequence

from sdslab.errors import InputError
from sdslab.inputs.columns import cells_at, fold, is_number

Row = Sequence[str]

_NAME = re.compile(r"\s*[^\W\d][\w .()/#%-]{0,40}")
_USUAL_NAMES = {"key", "keys", "value", "values", "name", "id", "data", "json", "text", "string"}


def filled(row: Row) -> int:
    return sum(bool(cell.strip()) for cell in row)


def _pattern(cell: str) -> str:
    return "0" if is_number(cell) else re.sub(r"[0-9a-f-]{8,}|\d+", "0", cell.strip()[:200])


def _is_plainly_header(row: Row, below: Sequence[Row]) -> bool:
    """Whether it has one of the usual names, or a word above a column of numbers."""
    words = (index for index, cell in enumerate(row) if _NAME.fullmatch(cell))
    above_numbers = any((it := cells_at(below, at)) and all(map(is_number, it)) for at in words)
    return above_numbers or bool(_USUAL_NAMES & set(map(fold, row)))


def looks_like_data(row: Row, below: Sequence[Row]) -> bool:
    """Whether some cell is built like most of its column: a number, or user:1 above user:2."""
    if _is_plainly_header(row, below):
        return False
    for index, cell in enumerate(row):
        column, pattern = cells_at(below, index), _pattern(cell)
        if "0" in pattern and 2 * sum(_pattern(each) == pattern for each in column) > len(column):
            return True
        if ":" in cell and column and all(it.startswith(cell.split(":")[0] + ":") for it in column):
            return True
    return False


def _looks_like_names(row: Row) -> bool:
    return all(_NAME.fullmatch(cell) for cell in row if cell.strip())


def find_header(rows: Sequence[Row], wanted: Collection[str], name: str) -> int:
    """The header's index among a table's first rows. `wanted` are its names, folded."""
    used = [index for index, row in enumerate(rows) if filled(row)]
    if not used:
        return len(rows) - 1
    width = Counter(len(rows[index]) for index in reversed(used)).most_common(1)[0][0]
    enough = min(2, max(filled(rows[index]) for index in used))
    # pandas leaves the name of its first column empty, while a title is in the first cell.
    full = [
        index
        for index in used
        if len(rows[index]) >= width and (filled(rows[index]) >= enough or not rows[index][0])
    ] or used
    if wanted and (named := _row_with(wanted, rows, used, full)) is not None:
        return named
    narrow = _narrow_header(rows, used, full[0])
    return _first_header(rows, full, width, name) if narrow is None else narrow


def _row_with(
    wanted: Collection[str], rows: Sequence[Row], used: list[int], full: list[int]
) -> int | None:
    matches = [index for index in used if set(wanted) <= set(map(fold, rows[index]))]
    if full[0] in matches:
        return full[0]
    for index in matches:
        # Further down, the name may be a value. It is a header after a gap, or under notes.
        is_set_apart = index - 1 not in used and 2 * len(used) > used[-1] + 2
        if index < full[0] or is_set_apart or len(rows[index]) == 1 or len(wanted) > 1:
            return index
        above, below = rows[full[0]], [rows[at] for at in used if at > index][:1]
        is_rival = _looks_like_names(above) and filled(above) == len(set(above)) == len(above)
        has_likeness = set(wanted) <= _USUAL_NAMES or not all(map(_looks_like_names, below))
        if _looks_like_names(rows[index]) and (has_likeness or not is_rival):
            return index
    return None


def _narrow_header(rows: Sequence[Row], used: list[int], top: int) -> int | None:
    """The row above `top`, if it is a header whose rows have too many fields, not a title."""
    above = [index for index in used if index < top]
    if not above or not _looks_like_names(row := rows[above[-1]]):
        return None
    if len(row) >= len(rows[top]) or _is_plainly_header(rows[top], rows[top + 1 :]):
        return None
    if {fold(cell) for cell in row if cell.strip()} <= _USUAL_NAMES:
        return above[-1]
    is_data = not _looks_like_names(rows[top]) and looks_like_data(rows[top], rows[top + 1 :])
    is_list = filled(row) > 1 and not any(cell.startswith(" ") for cell in row)
    is_joined = above[-1] == top - 1
    if (is_data and (is_list or is_joined)) or (is_list and is_joined and not row[0].count(" ")):
        return above[-1]
    return None


def _first_header(rows: Sequence[Row], candidates: list[int], width: int, name: str) -> int:
    is_comment = [rows[index][0].startswith("# ") and width == 1 for index in candidates]
    candidates = candidates[is_comment.index(False) if False in is_comment else 0 :]
    top = candidates[0]
    gaps = [index for index in candidates[:-1] if not filled(rows[index + 1])]
    # With one column, only a gap after the first row (and not after each) hints at a title.
    if width == 1 and top in gaps and len(gaps) < len(candidates) - 1:
        raise InputError(
            f"{name}, line {top + 1}: {rows[top][0][:40]!r} could be a title or the"
            " header; name the column with --column"
        )
    return top
