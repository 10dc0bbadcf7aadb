"""Which format a file of strings is read in, and what to say if it looks like another."""

from enum import StrEnum
from pathlib import Path

from attrs import frozen

from sdslab.errors import InputError
from sdslab.inputs.columns import Wanted
from sdslab.inputs.histogram import has_histogram_header
from sdslab.inputs.kinds import SURELY_REDIS, TYPED_COMMANDS, Kind
from sdslab.inputs.opened import Input


class InputFormat(StrEnum):
    AUTO = "auto"
    LINES = "lines"
    CSV = "csv"
    TSV = "tsv"
    JSON = "json"
    JSONL = "jsonl"
    HISTOGRAM = "histogram"
    REDIS_CLI = "redis-cli"


_BY_SUFFIX = {f".{name}": InputFormat(name) for name in ("csv", "tsv", "json", "jsonl")} | {
    ".tab": InputFormat.TSV,
    ".ndjson": InputFormat.JSONL,
}
_BY_KIND = {
    Kind.CSV: InputFormat.CSV,
    Kind.TSV: InputFormat.TSV,
    Kind.JSON: InputFormat.JSON,
    Kind.CLI_NUMBERED: InputFormat.REDIS_CLI,
    Kind.CLI_CSV: InputFormat.REDIS_CLI,
}
_LINES_JUDGED = 10
_PACKED_SUFFIXES = {".gz", ".bz2", ".xz", ".zst", ".zstd"}


@frozen
class Choice:
    format: InputFormat
    notices: tuple[str, ...] = ()


def _by_name(path: Path) -> InputFormat | None:
    suffixes = [suffix.lower() for suffix in path.suffixes]
    while suffixes and suffixes[-1] in _PACKED_SUFFIXES:
        suffixes.pop()
    return _BY_SUFFIX.get(suffixes[-1]) if suffixes else None


def refuse_other_studies(file: Input) -> None:
    """Raise if the file is beyond doubt one for `sdslab rdb` or `sdslab redis`."""
    if file.kind in SURELY_REDIS:
        raise file.misdirected("a file of strings")


def choose_format(
    file: Input, text: bytes, wanted: Wanted, *, has_header: bool, raw: bool
) -> Choice:
    """`text` is the start of the file in UTF-8. Lines stay lines unless that can only be wrong."""
    kind, by_name, wants_columns = file.kind, _by_name(file.path), bool(wanted.names)
    is_table = by_name in (InputFormat.CSV, InputFormat.TSV)
    if kind is Kind.JSON and is_table and has_header:
        return Choice(InputFormat.JSON)
    if wants_columns and kind not in TYPED_COMMANDS | {Kind.CLI_NUMBERED}:
        is_json = text.lstrip()[:1] in (b"[", b"{")
        return Choice(by_name or (InputFormat.JSON if is_json else InputFormat.CSV))
    if (is_table or not by_name) and not wants_columns and has_histogram_header(text):
        return Choice(InputFormat.HISTOGRAM)
    is_reply = _BY_KIND.get(kind) is InputFormat.REDIS_CLI and not file.is_stdin
    if is_reply and (is_table or not by_name) and (has_header or kind is Kind.CLI_NUMBERED):
        return Choice(InputFormat.REDIS_CLI)
    if kind in TYPED_COMMANDS and not (wants_columns and by_name) and not file.is_stdin:
        file.close()
        raise InputError(
            f"{file.name} is {kind.value}; run: {file.command()}"
            " (or add --input-format lines to measure its lines)"
        )
    if by_name or wants_columns:
        return Choice(by_name or InputFormat.CSV)
    doubt = None if raw and kind is Kind.BINARY else _doubt_about_lines(file, text)
    return Choice(InputFormat.LINES, (doubt,) if doubt else ())


def _doubt_about_lines(file: Input, text: bytes) -> str | None:
    looks = f"{file.name} looks like {file.kind.value}, but each line is measured as a string"
    if file.kind in TYPED_COMMANDS:
        return f"{looks}; to run the commands: {file.command()}"
    if file.kind in _BY_KIND:
        return f"{looks}; to read it as such, add --input-format {_BY_KIND[file.kind]}"
    lines = text.strip().splitlines()[:_LINES_JUDGED]
    if lines and all(line[:1] == line[-1:] == b'"' for line in lines):
        return (
            f"the lines of {file.name} are in quotes, which are counted;"
            " to leave them out, add --input-format redis-cli"
        )
    return looks if file.kind is Kind.BINARY else None
