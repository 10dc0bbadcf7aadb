"""CSV and TSV: finding the delimiter and the header, then streaming the rows."""

import csv
import io
import re
from collections import Counter
from collections.abc import Collection, Iterable, Iterator
from itertools import chain, islice

from sdslab.errors import InputError
from sdslab.inputs.columns import fold
from sdslab.inputs.stream import MAX_VALUE

_DELIMITERS = ",;\t|"
_SAMPLE_LINES = 200
_EXCEL_HINT = re.compile(r'"?sep=(.)"?\s*')


def _filled(row: list[str]) -> int:
    return sum(bool(cell.strip()) for cell in row)


def _dialect(head: list[str], delimiter: str) -> type[csv.Dialect]:
    """Many TSV writers never quote. If a sample does not parse as quoted, its quotes are data."""
    quoting = csv.QUOTE_MINIMAL
    if delimiter == "\t":
        reader = csv.reader(head, delimiter=delimiter, strict=True)
        try:
            list(reader)
        except csv.Error:
            cut_by_sample = reader.line_num == _SAMPLE_LINES
            quoting = quoting if cut_by_sample else csv.QUOTE_NONE
    # A space after every single delimiter belongs to the delimiter, not to the values.
    text = "".join(head)
    spaced = text.count(delimiter) == text.count(f"{delimiter} ") >= len(text.split("\n")) - 1
    options = {"delimiter": delimiter, "quoting": quoting, "skipinitialspace": spaced}
    return type("Sniffed", (csv.excel,), options)


class Table:
    """Iterating gives the data rows, each at least as wide as `names`. `line` is where the latest
    one ends, and `skipped` counts empty rows and those above the header."""

    def __init__(
        self,
        blocks: Iterable[bytes],
        name: str,
        *,
        default_delimiter: str = ",",
        wanted: Collection[str] = (),
        has_header: bool = True,
    ) -> None:
        csv.field_size_limit(MAX_VALUE)
        self.name = name
        lines: Iterator[str] = chain.from_iterable(
            io.StringIO(block.decode(errors="surrogateescape"), newline="") for block in blocks
        )
        head = list(islice(lines, _SAMPLE_LINES))
        hint = _EXCEL_HINT.fullmatch(head[0]) if head else None
        if hint:
            head[0] = "\n"
        candidates = hint[1] if hint else dict.fromkeys(default_delimiter + _DELIMITERS)
        wanted = {fold(column) for column in wanted if not column.isdigit()}
        parsed = {each: list(csv.reader(head, _dialect(head, each))) for each in candidates}
        delimiter = max(parsed, key=lambda each: self._fitness(parsed[each], wanted))
        rows = parsed[delimiter]
        top = self._header_index(rows, wanted) if has_header else -1
        self.sample = [row for row in rows[top + 1 :] if _filled(row)]
        width = max(map(len, self.sample), default=0)
        self.names = rows[top] if rows and has_header else [str(n + 1) for n in range(width)]
        self.skipped = max(top, 0)
        self._above_data = top + 1
        self._reader = csv.reader(chain(head, lines), _dialect(head, delimiter), strict=True)

    @staticmethod
    def _fitness(rows: list[list[str]], wanted: Collection[str]) -> tuple[bool, float]:
        """A delimiter fits if it uncovers the wanted columns, and cuts most rows alike."""
        widths = [len(row) for row in rows if _filled(row)]
        if not widths:
            return False, 0
        width, count = Counter(reversed(widths)).most_common(1)[0]
        found = any(fold(cell) in wanted for row in rows if len(row) >= width for cell in row)
        return found, count / len(widths) if width > 1 else 0

    def _header_index(self, rows: list[list[str]], wanted: Collection[str]) -> int:
        filled = [index for index, row in enumerate(rows) if _filled(row)]
        if not filled:
            return -1 if not rows else len(rows) - 1
        widths = Counter(len(rows[index]) for index in reversed(filled))
        width = widths.most_common(1)[0][0]
        enough = min(2, max(_filled(rows[index]) for index in filled))
        full = [i for i in filled if len(rows[i]) >= width and _filled(rows[i]) >= enough]
        for index in full:
            if wanted and all(column in map(fold, rows[index]) for column in wanted):
                return index
        return self._first_header(rows, full or filled, width)

    def _first_header(self, rows: list[list[str]], candidates: list[int], width: int) -> int:
        is_comment = [rows[index][0].startswith("# ") and width == 1 for index in candidates]
        candidates = candidates[is_comment.index(False) if False in is_comment else 0 :]
        top = candidates[0]
        gaps = [index for index in candidates[:-1] if not _filled(rows[index + 1])]
        # With one column, only a gap after the first row (and not after each) hints at a title.
        if width == 1 and top in gaps and len(gaps) < len(candidates) - 1:
            raise InputError(
                f"{self.name}, line {top + 1}: {rows[top][0][:40]!r} could be a title or the"
                " header; name the column with --column"
            )
        return top

    @property
    def line(self) -> int:
        return self._reader.line_num

    def __iter__(self) -> Iterator[list[str]]:
        width = len(self.names)
        for row in self.ragged():
            fits = len(row) == width or (len(row) > width and not any(row[width:]))
            yield row if fits else self._mend(row, width)

    def ragged(self) -> Iterator[list[str]]:
        """The data rows, whatever their widths."""
        start = 0
        try:
            for row in islice(self._reader, self._above_data, None):
                start = self._reader.line_num
                if "".join(row).strip():
                    yield row
                else:
                    self.skipped += 1
        except csv.Error as error:
            cause = "a field is over the limit of 64 MiB" if "limit" in str(error) else None
            cause = cause or "a quoted field is not closed properly"
            raise InputError(f"{self.name}, after line {max(start, 1)}: {cause}") from None

    def _mend(self, row: list[str], width: int) -> list[str]:
        if len(row) < width and not "".join(self.names[len(row) :]).strip():
            return row + [""] * (width - len(row))
        advice = "; if it is one string a line, give --input-format lines" if width == 1 else ""
        problem = f"the row has {len(row)} of the header's {width} fields"
        if len(row) > width:
            problem = f"the row has {len(row)} fields and the header has {width}"
        raise InputError(f"{self.name}, line {self.line}: {problem}{advice}")
