"""A file of strings, in any of the formats, as lengths or as key and value pairs."""

import io
from collections import Counter
from collections.abc import Iterator
from enum import StrEnum
from itertools import chain, islice
from pathlib import Path

from emu.names import canonical
from sdslab.errors import InputError
from sdslab.inputs import columns, stream
from sdslab.inputs.delimited import Table
from sdslab.inputs.histogram import has_histogram_header, read_histogram
from sdslab.inputs.json_values import JsonValues

__all__ = ["Dataset"]


class InputFormat(StrEnum):
    AUTO = "auto"
    LINES = "lines"
    CSV = "csv"
    TSV = "tsv"
    JSON = "json"
    JSONL = "jsonl"
    HISTOGRAM = "histogram"


_BY_SUFFIX = {f".{name}": InputFormat(name) for name in ("csv", "tsv", "json", "jsonl")} | {
    ".tab": InputFormat.TSV,
    ".ndjson": InputFormat.JSONL,
}
_JSON_SAMPLE = 200


class Dataset:
    """Read it once, with `lengths` or `rows`. Afterwards `summary` says what was read."""

    def __init__(
        self,
        path: Path | str,
        *,
        input_format: InputFormat | str = InputFormat.AUTO,
        column: str | None = None,
        key_column: str | None = None,
        encoding: str | None = None,
        raw: bool = False,
        has_header: bool = True,
        keep_empty: bool = False,
        on_progress: stream.OnProgress | None = None,
    ) -> None:
        if raw and encoding:
            raise InputError("--raw takes bytes as they are, so it does not go with --encoding")
        path = Path(path)
        self.name = stream.display_name(path)
        self.read = self.skipped = 0
        self.columns: list[str] = []
        self._wanted = (column, key_column)
        self._raw, self._has_header, self._keep_empty = raw, has_header, keep_empty
        chunks = stream.byte_chunks(path, on_progress)
        chunks = chunks if raw else stream.as_utf8(chunks, self.name, encoding)
        head = next(chunks, b"")
        self._chunks = chain([head], chunks)
        self.format = InputFormat(canonical("input format", input_format, list(InputFormat)))
        if self.format is InputFormat.AUTO:
            self.format = self._detect(path, head)
        if self.format in (InputFormat.LINES, InputFormat.HISTOGRAM) and any(self._wanted):
            raise InputError(f"{self.name}: the {self.format} format has no columns to choose")

    def _detect(self, path: Path, head: bytes) -> InputFormat:
        by_name = _BY_SUFFIX.get(Path(path.name.lower().removesuffix(".gz")).suffix)
        if any(self._wanted):
            is_json = head.lstrip()[:1] in (b"[", b"{")
            return by_name or (InputFormat.JSON if is_json else InputFormat.CSV)
        is_table = by_name in (None, InputFormat.CSV, InputFormat.TSV)
        if is_table and has_histogram_header(head):
            return InputFormat.HISTOGRAM
        return by_name or InputFormat.LINES

    def summary(self) -> str:
        used = " and ".join(repr(name.strip()) for name in self.columns)
        how = (
            f"{self.format}, column{'s' * (len(self.columns) > 1)} {used}" if used else self.format
        )
        return f"{self.name} ({how}): {self.read:,} rows read, {self.skipped:,} skipped"

    def lengths(self) -> dict[int, int]:
        """How many strings have each length in bytes, shortest first."""
        if self.format is InputFormat.LINES:
            counts = self._line_lengths()
        elif self.format is InputFormat.HISTOGRAM:
            counts, self.read, self.skipped = read_histogram(self._table([], has_header=False))
        else:
            counts = Counter(len(row[-1]) for row in self.rows())
        return dict(sorted((+counts).items()))

    def rows(self) -> Iterator[list[bytes]]:
        """[value], or [key, value] if there is a key column."""
        is_json = self.format in (InputFormat.JSON, InputFormat.JSONL)
        for row in self._json_rows() if is_json else self._table_rows():
            self.read += 1
            yield row

    def _line_lengths(self) -> Counter[int]:
        with_ends: Counter[int] = Counter()
        for block in stream.whole_lines(self._chunks, self.name, self._raw):
            if not self._raw and b"\r" in block:
                block = block.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
            # Iterating a BytesIO is the quickest way that Python has to find line ends.
            with_ends.update(map(len, io.BytesIO(block if block[-1:] == b"\n" else block + b"\n")))
        counts = Counter({length - 1: count for length, count in with_ends.items()})
        if not self._keep_empty:
            self.skipped = counts.pop(0, 0)
        self.read = counts.total()
        return counts

    def _table(self, wanted: list[str], has_header: bool) -> Table:
        return Table(
            stream.whole_lines(self._chunks, self.name),
            self.name,
            default_delimiter="\t" if self.format is InputFormat.TSV else ",",
            wanted=wanted,
            has_header=has_header,
        )

    def _table_rows(self) -> Iterator[list[bytes]]:
        table = self._table([name for name in self._wanted if name], self._has_header)
        if not "".join(table.names).strip():
            return
        if self._has_header and all(map(columns.is_number, table.names)) and not any(self._wanted):
            raise InputError(
                f"{self.name}: the first row holds numbers, not column names; give --no-header,"
                " or --input-format histogram for length,count"
            )
        chosen = columns.choose(table.names, table.sample, self.name, *self._wanted)
        self.columns = [table.names[index] for index in chosen]
        for row in table:
            yield [row[index].encode(errors="surrogateescape") for index in chosen]
        self.skipped = table.skipped

    def _json_rows(self) -> Iterator[list[bytes]]:
        reader = JsonValues(self._chunks, self.name)
        values = iter(reader)
        sample = list(islice(values, _JSON_SAMPLE))
        objects = [value for value in sample if isinstance(value, dict)]
        if objects or (sample and any(self._wanted)):
            names = list(dict.fromkeys(name for each in objects for name in each))
            if not names:
                raise InputError(f"{self.name}: the JSON values have no fields to choose from")
            cells = [[str(each.get(name) or "") for name in names] for each in objects]
            self.columns = [
                names[i] for i in columns.choose(names, cells, self.name, *self._wanted)
            ]
        for number, value in enumerate(chain(sample, values), 1):
            if self.columns and isinstance(value, dict):
                row = [_field(value, name) for name in self.columns]
            elif self.columns and value is not None:
                raise InputError(f"{self.name}, record {number}: not an object like the others")
            else:
                row = [value]
            if None in row:
                self.skipped += 1
            else:
                yield [self._json_bytes(cell, number) for cell in row]

    def _json_bytes(self, value: object, number: int) -> bytes:
        if isinstance(value, bool):
            return b"true" if value else b"false"
        if not isinstance(value, str):
            problem = "the value is an array or an object, not a string"
        else:
            try:
                return value.encode(errors="surrogateescape" if self._raw else "strict")
            except UnicodeEncodeError:
                problem = "a \\u escape is half of a surrogate pair, which has no UTF-8"
        raise InputError(f"{self.name}, record {number}: {problem}")


def _field(record: dict[str, object], name: str) -> object:
    if name in record:
        return record[name]
    return next((v for key, v in record.items() if columns.fold(key) == columns.fold(name)), None)
