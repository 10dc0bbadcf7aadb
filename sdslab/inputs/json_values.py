"""JSON Lines and JSON arrays, one value at a time. Numbers stay as they were typed."""

import codecs
import json
import re
from collections.abc import Iterable, Iterator

from sdslab.errors import InputError
from sdslab.inputs.stream import MAX_VALUE

_SPACE = re.compile(r"\s*")
_LONGEST_TEXT = MAX_VALUE + (1 << 20)  # room for the record around the longest value
_LONGEST_TOKEN = 16  # an error this near the buffer's end may only be a token cut in two


def may_be_cut(error: json.JSONDecodeError) -> bool:
    return "Unterminated" in error.msg or len(error.doc) - error.pos < _LONGEST_TOKEN


class JsonValues:
    """The elements of one top-level array, or else each top-level value."""

    def __init__(self, chunks: Iterable[bytes], name: str) -> None:
        self.name = name
        self._chunks = codecs.iterdecode(chunks, "utf-8", "surrogateescape")
        self._decode = json.JSONDecoder(
            parse_int=str, parse_float=str, parse_constant=str
        ).raw_decode
        self._text, self._at, self._lines_before = "", 0, 0

    @property
    def place(self) -> str:
        return (
            f"{self.name}, line {self._lines_before + self._text.count(chr(10), 0, self._at) + 1}"
        )

    def __iter__(self) -> Iterator[object]:
        if self._peek() != "[":
            while self._peek():
                yield self._value()
            return
        self._at += 1
        while self._peek() != "]":
            yield self._value()
            if self._peek() not in (",", "]"):
                raise InputError(f"{self.place}: expected ',' or ']' in the JSON array")
            self._at += self._peek() == ","
        self._at += 1
        if self._peek():
            raise InputError(f"{self.place}: more text follows the JSON array")

    def members(self) -> Iterator[tuple[object, object]]:
        """The names and values of one top-level object, which may be of any size."""
        self._expect("{")
        while self._peek() != "}":
            if self._peek() != '"':
                raise InputError(f"{self.place}: not JSON: expected a name in double quotes")
            name = self._value()
            self._expect(":")
            yield name, self._value()
            if self._peek() != "}":
                self._expect(",")
        self._expect("}")
        if self._peek():
            raise InputError(
                f"{self.place}: more text follows the JSON object; if each line is a record, give"
                " --input-format jsonl"
            )

    def _expect(self, mark: str) -> None:
        if self._peek() != mark:
            raise InputError(f"{self.place}: not JSON: expected {mark!r}")
        self._at += 1
        self._peek()

    def _read_more(self) -> bool:
        """At least double what is unread, so that retrying a long value stays linear."""
        unread = len(self._text) - self._at
        if unread > _LONGEST_TEXT:
            raise InputError(f"{self.place}: a JSON value is longer than the limit of 64 MiB")
        more, size = [], 0
        for chunk in self._chunks:
            more.append(chunk)
            if (size := size + len(chunk)) > min(unread, _LONGEST_TEXT - unread):
                break
        if size:
            self._lines_before += self._text.count("\n", 0, self._at)
            self._text, self._at = "".join([self._text[self._at :], *more]), 0
        return size > 0

    def _peek(self) -> str:
        """The next character that is not a space, or nothing at the end."""
        while True:
            space = _SPACE.match(self._text, self._at)
            self._at = space.end() if space else self._at
            if self._at < len(self._text) or not self._read_more():
                return self._text[self._at : self._at + 1]

    def _value(self) -> object:
        while True:
            try:
                value, end = self._decode(self._text, self._at)
            except json.JSONDecodeError as error:
                if may_be_cut(error) and self._read_more():
                    continue
                self._at = error.pos
                cause = error.msg.removesuffix(" at").removesuffix(" starting").lower()
                raise InputError(f"{self.place}: not JSON: {cause}") from None
            except RecursionError:
                raise InputError(f"{self.place}: the JSON is nested too deeply") from None
            if len(self._text) - end >= _LONGEST_TOKEN or not self._read_more():
                self._at = end
                return value
