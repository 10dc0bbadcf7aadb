"""A file of strings, in any of the formats, as lengths or as keys with their values."""

from collections import Counter
from collections.abc import Iterator
from itertools import chain
from pathlib import Path

from emu.names import canonical
from sdslab.errors import InputError
from sdslab.inputs import cells, columns, hints, stream
from sdslab.inputs.cells import BadCell, Expiry
from sdslab.inputs.delimited import Table
from sdslab.inputs.formats import InputFormat, choose_format, refuse_other_studies
from sdslab.inputs.histogram import read_histogram
from sdslab.inputs.json_rows import MAP_COLUMNS, JsonRows, is_map
from sdslab.inputs.kinds import Kind
from sdslab.inputs.lines import each_line, line_lengths
from sdslab.inputs.opened import Input
from sdslab.inputs.replies import reply_strings
from sdslab.words import counted, listed, noun_for

__all__ = ["Dataset"]

# A key (empty without a key column), its value or just the value's length, and whether it expires.
Entry = tuple[bytes, bytes | int, bool]

_SAMPLE = 200
_LONGEST_INTEGER = 20
_WITHOUT_COLUMNS = (InputFormat.LINES, InputFormat.HISTOGRAM, InputFormat.REDIS_CLI)


class Dataset:
    """Read it once, with `lengths`, `rows` or `entries`.

    Afterwards `summary` says what was read, and `notices` what may have been meant instead.
    """

    def __init__(
        self,
        path: Path | str,
        *,
        input_format: InputFormat | str = InputFormat.AUTO,
        column: str | None = None,
        key_column: str | None = None,
        length_column: str | None = None,
        ttl_column: str | None = None,
        encoding: str | None = None,
        raw: bool = False,
        has_header: bool = True,
        keep_empty: bool = False,
        on_progress: stream.OnProgress | None = None,
    ) -> None:
        if raw and encoding:
            raise InputError(
                "--raw measures the bytes as they are, so it cannot be combined with --encoding"
            )
        self.format = InputFormat(canonical("input format", input_format, list(InputFormat)))
        self._wanted = columns.Wanted(key_column, column, length_column, ttl_column)
        self._raw, self._has_header, self._keep_empty = raw, has_header, keep_empty
        self.read = self.skipped = 0
        self.columns: list[str] = []
        self.notices: list[str] = []
        self._records: Table | JsonRows | None = None
        self.file = Input(path, on_progress)
        self.name = self.file.name
        if self.format is not InputFormat.LINES:
            refuse_other_studies(self.file)
        chunks = self.file.chunks() if raw else self.file.text(encoding)
        self._head = head = self._first_chunk(chunks, encoding)
        self._chunks = chain([head], chunks)
        if self.format is InputFormat.AUTO:
            choice = choose_format(self.file, head, self._wanted, has_header=has_header, raw=raw)
            self.format, self.notices = choice.format, list(choice.notices)
        if self.format in _WITHOUT_COLUMNS and self._wanted.names:
            raise InputError(f"{self.name}: the {self.format} format has no columns to choose")
        self.is_map = self.format is InputFormat.JSON and is_map(head, self._wanted)

    def _first_chunk(self, chunks: Iterator[bytes], encoding: str | None) -> bytes:
        try:
            return next(chunks, b"")
        except InputError:
            refuse_other_studies(self.file)
            if self.file.kind is not Kind.BINARY or encoding:
                raise
        raise InputError(f"{self.name} is binary data, not text; --raw would measure its lines")

    @property
    def has_keys(self) -> bool:
        """Whether its rows are whole entries. A JSON map's are, unless one side was chosen."""
        return bool(self._wanted.key) or (self.is_map and not self._wanted.names)

    @property
    def has_strings(self) -> bool:
        """Whether it holds the strings themselves, and not only their lengths."""
        return self.format is not InputFormat.HISTOGRAM and not self._wanted.length

    def title(self) -> str:
        """The file's own name, and the columns that were measured."""
        name = self.name if self.file.is_stdin else self.file.path.name
        return f"{name}, {self._columns_used()}" if self.columns else name

    def _columns_used(self) -> str:
        if self.is_map and self.columns == MAP_COLUMNS:
            return "keys to values"
        used = listed(repr(name.strip()[:40]) for name in self.columns)
        return f"{noun_for(len(self.columns), 'column')} {used}"

    def summary(self) -> str:
        how = f"{self.format}, {self._columns_used()}" if self.columns else self.format
        return f"{self.name} ({how}): {counted(self.read, 'row')} read, {self.skipped:,} skipped"

    def lengths(self) -> dict[int, int]:
        """How many strings have each length in bytes, shortest first."""
        if self.format is InputFormat.LINES:
            counts = line_lengths(self._chunks, self.name, self._raw)
            self.skipped = 0 if self._keep_empty else counts.pop(0, 0)
            self.read = counts.total()
            self._note_unseen(hints.short_ones(self._head.splitlines()[:_SAMPLE]))
        elif self.format is InputFormat.HISTOGRAM:
            counts, self.read, self.skipped = read_histogram(self._table([], has_header=False))
        elif self._wanted.length or self._wanted.ttl:
            counts = Counter(it if isinstance(it, int) else len(it) for _, it, _ in self.entries())
        else:
            counts = Counter(len(row[-1]) for row in self.rows())
        return dict(sorted((+counts).items()))

    def rows(self) -> Iterator[list[bytes]]:
        """[value], or [key, value] if there are keys. The cell of a TTL column comes last."""
        # Of a length or a TTL, only the number matters.
        strings, sample = self.has_keys + (not self._wanted.length), list[bytes]()
        for row in self._rows():
            if row is None:
                self.skipped += 1
                continue
            if self.read < _SAMPLE:
                sample += hints.short_ones(row[:strings])
            self.read += 1
            yield row
        self._note_unseen(sample)

    def _note_unseen(self, sample: list[bytes]) -> None:
        if self.format is not InputFormat.REDIS_CLI and not self._raw:
            self.notices += hints.unseen_bytes(sample)

    def entries(self) -> Iterator[Entry]:
        """The rows, with the cells of a length column and a TTL column understood."""
        at, zeros, short, wanted = int(self.has_keys), 0, 0, self._wanted
        expires = False
        try:
            for row in self.rows():
                if wanted.ttl:
                    if (expiry := cells.expiry(row[-1])) is Expiry.NO_SUCH_KEY:
                        self.read, self.skipped = self.read - 1, self.skipped + 1
                        continue
                    expires, zeros = expiry is Expiry.SET, zeros + (expiry is Expiry.ZERO)
                value = cells.length(row[at]) if wanted.length else row[at]
                short += isinstance(value, int) and 0 < value <= _LONGEST_INTEGER
                yield row[0] if at else b"", value, expires
        except BadCell as error:
            raise InputError(f"{self._records and self._records.place}: {error}") from None
        self.notices += hints.assumptions(short_lengths=short if at else 0, zero_ttls=zeros)

    def _rows(self) -> Iterator[list[bytes] | None]:
        if self.format is InputFormat.REDIS_CLI:
            strings = reply_strings(stream.whole_lines(self._chunks, self.name), self.name)
            return (None if string is None else [string] for string in strings)
        if self.format is InputFormat.LINES:
            lines = each_line(self._chunks, self.name, self._raw)
            return ([line] if line or self._keep_empty else None for line in lines)
        if self.format in (InputFormat.JSON, InputFormat.JSONL):
            return self._json_rows()
        return self._table_rows()

    def _table(self, wanted: list[str], has_header: bool) -> Table:
        usual = "\t" if self.format is InputFormat.TSV else ","
        return Table(self._chunks, self.name, usual, wanted=wanted, has_header=has_header)

    def _table_rows(self) -> Iterator[list[bytes]]:
        self._records = table = self._table(self._wanted.names, self._has_header)
        if not "".join(table.names).strip():
            return
        chosen = table.choose(self._wanted)
        self._note_columns(table, chosen)
        if self._has_header:
            self.notices += hints.header_hints(table.names, table.sample, self._wanted)
        yield from table.cells(chosen)
        self.skipped += table.skipped
        self.notices += hints.total_hints(table.last)

    def _json_rows(self) -> Iterator[list[bytes] | None]:
        if self.is_map and not self._wanted.names:
            self._wanted = columns.Wanted(*MAP_COLUMNS)
        self._records = records = JsonRows(
            self._chunks, self.name, self._wanted, as_map=self.is_map, raw=self._raw
        )
        if records.chosen:
            self._note_columns(records, records.chosen)
        return iter(records)

    def _note_columns(self, records: Table | JsonRows, chosen: list[int]) -> None:
        self.columns = [records.names[index] for index in chosen]
        self.notices += hints.column_hints(records.names, records.sample, chosen, self._wanted)
