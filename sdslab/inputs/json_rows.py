"""JSON as rows: from values, from the fields of records, or from one object of keys to values."""

import json
import re
from collections.abc import Iterable, Iterator
from itertools import chain, islice

from sdslab.errors import InputError
from sdslab.inputs import columns
from sdslab.inputs.columns import Wanted
from sdslab.inputs.json_values import JsonValues
from sdslab.inputs.stream import MAX_VALUE

MAP_COLUMNS = ["key", "value"]

_SAMPLE = 200


def is_map(head: bytes, wanted: Wanted) -> bool:
    """Whether JSON that starts so is one object of keys to values, and not records."""
    text = head.decode(errors="replace").lstrip()
    names = {columns.fold(name) for name in wanted.names}
    if not text.startswith("{") or not names <= set(MAP_COLUMNS):
        return False
    try:
        first, end = json.JSONDecoder(parse_int=str).raw_decode(text)
    except (json.JSONDecodeError, RecursionError):
        return not any(re.search(rf'"{name}"\s*:', text, re.I) for name in names)
    # A lone record gives itself away by its fields.
    return not text[end:].strip() and not {"id", *names} & set(map(columns.fold, first))


class JsonRows:
    """Iterating gives the wanted cells of each record, and None for a record that lacks one."""

    def __init__(
        self, chunks: Iterable[bytes], name: str, wanted: Wanted, *, as_map: bool, raw: bool
    ) -> None:
        self.name, self._wanted, self._as_map, self._raw = name, wanted, as_map, raw
        self._reader, self._number = JsonValues(chunks, name), 0
        self.names: list[str] = []
        self.sample: list[list[str]] = []
        self.chosen: list[int] = []
        self._values: Iterator[object] = iter(self._reader)
        if as_map:
            self._values = ({"key": key, "value": it} for key, it in self._reader.members())
        first = list(islice(self._values, _SAMPLE))
        self._values = chain(first, self._values)
        objects = [value for value in first if isinstance(value, dict)]
        if objects or (first and wanted.names):
            self.names = list(dict.fromkeys(field for each in objects for field in each))
            if not self.names:
                raise InputError(f"{name}: the JSON values have no fields to choose from")
            self.sample = [[_sampled(each.get(n)) for n in self.names] for each in objects]
            self.chosen = columns.choose(self.names, self.sample, name, wanted)

    @property
    def place(self) -> str:
        return f"{self.name}, {'member' if self._as_map else 'record'} {self._number}"

    def __iter__(self) -> Iterator[list[bytes] | None]:
        fields = [self.names[index] for index in self.chosen]
        for value in self._values:
            self._number += 1
            if fields and isinstance(value, dict):
                row = [_field(value, name) for name in fields]
                if self._wanted.ttl and row[-1] is None:
                    row[-1] = ""
            elif fields and value is not None:
                raise InputError(f"{self.place}: not an object like the others")
            else:
                row = [value]
            yield None if None in row else list(map(self._as_bytes, row))

    def _as_bytes(self, value: object) -> bytes:
        if isinstance(value, bool):
            return b"true" if value else b"false"
        if not isinstance(value, str):
            raise InputError(f"{self.place}: the value is an array or an object, not a string")
        try:
            data = value.encode(errors="surrogateescape" if self._raw else "strict")
        except UnicodeEncodeError:
            problem = "a \\u escape is half of a surrogate pair, which has no UTF-8"
            raise InputError(f"{self.place}: {problem}") from None
        if len(data) > MAX_VALUE:
            raise InputError(f"{self.place}: a JSON value is longer than the limit of 64 MiB")
        return data


def _sampled(value: object) -> str:
    return "[...]" if value and isinstance(value, list | dict) else str(value or "")


def _field(record: dict[str, object], name: str) -> object:
    if name in record:
        return record[name]
    return next((v for key, v in record.items() if columns.fold(key) == columns.fold(name)), None)
