"""What a file is, judged by its first bytes alone. Names and suffixes play no part."""

import csv
import json
import re
from collections import Counter
from enum import Enum

from sdslab.inputs.json_values import may_be_cut
from sdslab.inputs.stream import decode_leniently


class Kind(Enum):
    """Each value completes the sentence "the file is ..."."""

    RDB = "an RDB dump"
    AOF_PREAMBLE = "an AOF with an RDB preamble"
    AOF = "an AOF"
    AOF_MANIFEST = "the manifest of an AOF"
    RESP = "a file of RESP commands"
    MONITOR = "a MONITOR log"
    COMMANDS = "a file of Redis commands"
    TRANSCRIPT = "a redis-cli transcript"
    INFO = "the output of a server's INFO command"
    CLI_NUMBERED = "redis-cli's display form"
    CLI_CSV = "the output of redis-cli --csv"
    JSON = "JSON"
    CSV = "CSV"
    TSV = "TSV"
    TEXT = "plain text"
    BINARY = "binary data"
    EMPTY = "empty"


DUMPS = frozenset({Kind.RDB, Kind.AOF_PREAMBLE})
COMMAND_LOGS = frozenset(
    {Kind.AOF, Kind.AOF_MANIFEST, Kind.RESP, Kind.MONITOR, Kind.COMMANDS, Kind.TRANSCRIPT}
)
# Lines of ordinary text can look like typed commands, but not like the others.
TYPED_COMMANDS = frozenset({Kind.COMMANDS, Kind.TRANSCRIPT})
SURELY_REDIS = DUMPS | {Kind.INFO} | (COMMAND_LOGS - TYPED_COMMANDS)

_LINES_JUDGED = 200
_LONGEST_LINE_JUDGED = 4096

_FOREIGN = {
    rb"PK(\x03\x04|\x05\x06)": "a zip archive or a spreadsheet; save it as CSV, or unpack it",
    rb"\xd0\xcf\x11\xe0": "a spreadsheet; save it as CSV",
    rb".{257}ustar(\x0000|  \x00)": "a tar archive; unpack it, and give the file inside",
    rb"7z\xbc\xaf\x27\x1c": "a 7z archive; unpack it, and give the file inside",
    rb"Rar!\x1a\x07": "a RAR archive; unpack it, and give the file inside",
    rb"\x04\x22\x4d\x18": "compressed with lz4; unpack it, or use gzip, bzip2, xz or zstd",
    rb"SQLite format 3\x00": "an SQLite database; export a table as CSV",
    rb"PAR1\x15": "a Parquet file; export it as CSV",
    rb"%PDF-\d\.\d\s+%[\x80-\xff]": "a PDF document",
}
# A line of text may start with the magic too, but no dump has a line's end or a word after it.
_RDB = re.compile(rb"(?:REDIS\d{4}|VALKEY\d{3})(?:[\x00-\x08\x0b\x0c\x0e-\x1f\xf0-\xff]|$(?!\n))")
_PREAMBLE = b"\xfa\x0caof-preamble\xc0\x01"
_RESP = re.compile(r"(?:#[^\n]*\n|\s)*\*\d+\r?\n(?:\s*\$\d+\r?\n\s*(\w*)|\$?\d*\r?$)")
_MANIFEST = re.compile(r"(?=.*\bfile \S)(?=.*\bseq \d)(?=.*\btype [bhi])(?:file|seq|type) .*", re.I)
_MONITOR = re.compile(r'\+?\d{9,}\.\d+ (?:\[\d+ .*?\] |\(db \d+\) )?"')
_PROMPT = re.compile(
    r"(?:(?:redis |valkey )?[\w.:/\[\]-]+:\d+|redis|valkey|\S+\.sock)(?:\[\d+\])?(?:\(TX\))?> "
    r"|(?:\S*[$#%] +)?(?:\S*/)?(?:redis|valkey)-cli "
    r"|[➜\u276f] .{0,200}?\b(?:redis|valkey)-cli\b"
)
_INFO_FIELD = re.compile(
    r"(?:(?:redis|valkey)_(?:version|mode)|used_memory\w*|maxmemory\w*|mem_\w+|allocator_\w+"
    r"|connected_(?:clients|slaves)|total_\w+_(?:received|processed)|keyspace_(?:hits|misses)"
    r"|rdb_\w+|aof_\w+|used_cpu_\w+|cmdstat_\S+):\S.*|db\d+:keys=\d+,.*"
)
_INFO_SECTION = re.compile(r"# (?:Server|Clients|Memory|Persistence|Stats|Replication|Keyspace)")
# What people ask a server along with INFO. None of it says anything of a key.
_ABOUT_THE_SERVER = re.compile(
    r"(?:info|ping|auth|quit|dbsize|client|config get|memory (?:stats|doctor|malloc-stats))\b", re.I
)
_BEFORE_A_COMMAND = re.compile(r".*?(?:> |-cli(?: -[hpanus] \S+| -\S+)* )")
_QUOTED = r'"(?:[^"\\]|\\.)*+"'
_NUMBERED = re.compile(rf"(?: *\d+[)#~] )+(?:{_QUOTED}|\(\w[^\n]*)(?: => .*)?")
_CLI_FIELD = rf"(?:{_QUOTED}|NULL|NIL|-?\d+)"
_CLI_CSV = re.compile(rf"{_CLI_FIELD}(?:,{_CLI_FIELD})*+")
_JSON_OPENING = re.compile(r'\[\s*(?:["\[{\]\d-]|true|false|null)|\{\s*["}]')
_COMMAND = re.compile(
    r"""(?:\d+\s+)?["']?(?:(?:
        [mh]?set(?:nx)?|p?setex|get(?:set|del|ex|range|bit)?|set(?:range|bit)|mget|append|strlen
        |(?:incr|decr)(?:by(?:float)?)?|del|unlink|exists|type|rename(?:nx)?|copy|move|restore
        |p?expire(?:at)?|p?ttl|persist|select|keys|scan|echo|auth|explain|bit(?:field|count|op)
        |[lr]p(?:ushx?|op)|l(?:range|len|index|set|trim|rem|insert|move)
        |h(?:mset|get|mget|getall|del|len|incrby(?:float)?|keys|vals|p?expire)
        |s(?:add|rem|members|ismember|card|pop)|z(?:add|rem|range|card|score|incrby)
        |x(?:add|len|range|group|trim)|pf(?:add|count)|geoadd|json\.\w+
        |(?:memory|object|config|debug|client)\s+\w+
    )["']?\s+\S
    |(?:ping|multi|exec|discard|dbsize|flush(?:db|all)|info|save|quit)["']?(?:\s|$))""",
    re.IGNORECASE | re.VERBOSE,
)


def foreign(head: bytes) -> str | None:
    """What the file is and what to do about it, if it is something that nothing here reads."""
    return next((what for magic, what in _FOREIGN.items() if re.match(magic, head, re.S)), None)


def recognise(head: bytes, *, is_whole: bool = True) -> Kind:
    """`is_whole` is false if the file goes on after `head`."""
    if _RDB.match(head):
        return Kind.AOF_PREAMBLE if _PREAMBLE in head[:512] else Kind.RDB
    text = decode_leniently(head)
    if resp := _RESP.match(text):
        # A server opens every AOF by choosing the database, or with a timestamp.
        is_aof = text.startswith("#TS:") or (resp[1] or "").upper() == "SELECT"
        return Kind.AOF if is_aof else Kind.RESP
    if "\0" in text:
        return Kind.BINARY
    lines = re.split(r"\r\n|\r|\n", text)
    if not is_whole and len(lines) > 1:
        lines.pop()
    lines = [line.strip() for line in lines if line.strip()]
    if _is_info(lines):
        return Kind.INFO
    del lines[_LINES_JUDGED:]
    if not lines:
        return Kind.EMPTY if is_whole else Kind.TEXT
    kind = _redis_text(lines, is_cut=not is_whole and len(lines) == 1)
    return kind or (Kind.JSON if _is_json(text.strip(), is_whole) else _table_or_text(lines))


def _is_info(lines: list[str]) -> bool:
    """With or without prompts. Among commands on keys, INFO is just a part of a transcript."""
    opening = lines[:_LINES_JUDGED]
    fields = {line.partition(":")[0] for line in opening if _INFO_FIELD.fullmatch(line)}
    has_section = any(map(_INFO_SECTION.fullmatch, opening))
    if len(fields) + has_section < 2:
        return False
    for line in lines:
        prompt = _BEFORE_A_COMMAND.match(line[:_LONGEST_LINE_JUDGED])
        typed = line[prompt.end() :] if prompt else line
        if _COMMAND.match(typed) and not _ABOUT_THE_SERVER.match(typed):
            return False
    # A list of keys may well have a few that are named like these fields.
    return has_section or "used_memory" in fields or 2 * len(fields) > len(opening)


def _redis_text(lines: list[str], is_cut: bool) -> Kind | None:
    prompted = [line for line in lines if _PROMPT.match(line[:_LONGEST_LINE_JUDGED])]
    said = [line for line in lines if not line.startswith("#")]
    if any(_MONITOR.match(line) for line in said[:4]):
        return Kind.MONITOR
    if prompted and prompted[0] in [lines[0], *said[:3]]:
        return Kind.TRANSCRIPT
    if not said:
        return None
    if all(map(_MANIFEST.fullmatch, said)):
        return Kind.AOF_MANIFEST
    if re.match(r"1[)#~] ", lines[0]) and _mostly(_NUMBERED, lines, whole=True):
        return Kind.CLI_NUMBERED
    if _is_cli_csv(lines, is_cut):
        return Kind.CLI_CSV
    if _mostly(_COMMAND, [line.removeprefix("> ") for line in said], whole=False):
        return Kind.COMMANDS
    if said[0].startswith("> ") and _COMMAND.match(said[0], 2):
        return Kind.TRANSCRIPT
    return None


def _mostly(pattern: re.Pattern[str], lines: list[str], *, whole: bool) -> bool:
    matches = pattern.fullmatch if whole else pattern.match
    return 3 * sum(matches(line) is not None for line in lines) > 2 * len(lines)


def _is_cli_csv(lines: list[str], is_cut: bool) -> bool:
    """One reply is one line with no header. Several lines could as well be a quoted table, unless
    they hold what only redis-cli writes."""
    if is_cut:
        lines = [lines[0][: lines[0].rfind('","') + 1]]
    if not all(map(_CLI_CSV.fullmatch, lines)) or not any('"' in line for line in lines):
        return False
    if len(lines) == 1 and "," in re.sub(_QUOTED, "", lines[0]):
        return True
    escapes = set(re.findall(r"\\(x[0-9a-f]{2}|.)", "".join(lines))) - set('"\\nrtab')
    only_hex = bool(escapes) and all(len(escape) > 1 for escape in escapes)
    return only_hex or "NULL" in re.sub(_QUOTED, "", lines[0])


def _is_json(text: str, is_whole: bool) -> bool:
    if not _JSON_OPENING.match(text):
        return False
    try:
        _, end = json.JSONDecoder(parse_int=str).raw_decode(text)
    except json.JSONDecodeError as error:
        return not is_whole and may_be_cut(error)
    except RecursionError:
        return True
    return text[end:].lstrip()[:1] in ("", "[", "{")


def _table_or_text(lines: list[str]) -> Kind:
    """A table has a delimiter that cuts nearly every line into the same number of cells."""
    short = [line for line in lines if len(line) <= _LONGEST_LINE_JUDGED]
    for delimiter in "\t,;|":
        widths = Counter(len(next(csv.reader([line], delimiter=delimiter))) for line in short)
        for width, count in widths.most_common(1):
            if width > 1 and count > 1 and count >= 0.75 * len(short):
                return Kind.TSV if delimiter == "\t" else Kind.CSV
    return Kind.TEXT
