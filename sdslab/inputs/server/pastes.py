"""Finding a server's replies in text as people paste it: amid prose, prompts or Markdown."""

import html
import re
from collections.abc import Iterator

from sdslab.inputs.server.malloc_stats import NOT_JEMALLOC, parse_malloc_stats
from sdslab.inputs.server.pasted_info import Fields, chosen_info, info_blocks
from sdslab.inputs.server.record import MALLOC_STATS, Client, ServerRecord
from sdslab.inputs.server.replies import KEPT_SETTINGS, parse_client

__all__ = ["parse_pastes"]

MAX_PASTE = 32 << 20
NOTHING_FOUND = (
    "has no reply to INFO, MEMORY STATS, MEMORY MALLOC-STATS, CLIENT LIST or CONFIG GET in it"
)

_COLOURS = re.compile(r"\x1b\[[0-9;?]{0,30}[A-Za-z]")
_BREAKS = re.compile(r"\r\n?|\\r\\n|\\n|\^M|<br ?/?>|</(?:p|div|li|tr)>")
_TAGS = re.compile(r"</?(?:p|pre|code|div|span|b|strong|em|li|details|summary)\b[^<>]{0,200}>")
_LOOK_ALIKES = str.maketrans(
    {"\xa0": " ", "\uff1a": ":", "\u201c": '"', "\u201d": '"', "\u200b": None, "\ufeff": None}
)
_QUOTING = re.compile(r"^(?:[ \t]{0,8}>)+", re.MULTILINE)
# What redis-cli puts before an item of a list, and what Markdown makes of it.
_LIST_MARKS = re.compile(r"(?<!\S)(?:[0-9]{1,5}[)#]|[0-9]{1,5}\.(?= +[\"(])|\(integer\))(?!\S)")
_RESP_LENGTHS = re.compile(r"^[$*%][0-9]{1,9}\n", re.MULTILINE)

_STAT = re.compile(
    r"""(?<![\w.-])(?:db\.(?P<db>[0-9]{1,9})(?![\w.])|(?P<name>
        (?:peak|total|startup|allocator|replicas?|replication|clients|cluster|aof|lua|functions
        |script|overhead|keys|dataset|rss-overhead|allocator-fragmentation|fragmentation)
        \.[A-Za-z_.-]{1,40}+)[\s"':=>,|]{1,80}+(?P<value>-?[0-9]{1,20})(?![\w.]))""",
    re.VERBOSE,
)
_SETTING = re.compile(
    r"""(?:^[ \t]{0,40}(?P<bare>[a-z][a-z-]{5,50})(?:[ \t]{1,40}|[ \t]{0,40}\n[ \t]{0,40})
        |["'](?P<quoted>[a-z][a-z-]{5,50})["'][\s:=>,]{1,80}+b?)
        (?=["']?(?P<value>-?[0-9]{1,20}(?:[kKmMgG]?[bB]?)|yes|no|strict|relaxed|noeviction
            |(?:allkeys|volatile)-[a-z]{3,6})
        (?:["']|[ \t]*$))""",
    re.VERBOSE | re.MULTILINE,
)
_NEXT_CLIENT = re.compile(r"(?<![\w-])(?=id=[0-9]+ addr=)")


def _plain(text: str) -> str:
    """Undo what terminals, web pages and Markdown do to text."""
    text = _TAGS.sub("", _BREAKS.sub("\n", _COLOURS.sub("", text)))
    text = re.sub(r"&(?:quot|gt|lt|nbsp|#34|#39);", lambda entity: html.unescape(entity[0]), text)
    # redis-cli ends this reply with no newline, so the next one is joined to it.
    text = text.replace(NOT_JEMALLOC, f"{NOT_JEMALLOC}\n")
    return _QUOTING.sub("", re.sub(r'\\(?=[_#"|.)-])', "", text.translate(_LOOK_ALIKES)))


def _memory_stats(items: str) -> Iterator[dict[str, int]]:
    stats, db = dict[str, int](), "0"
    for match in _STAT.finditer(items):
        if match["db"]:
            db = match["db"]
            continue
        name = match["name"]
        if name.endswith(("ratio", "percentage")):
            continue
        name = f"db.{db}.{name}" if name.startswith("overhead.hashtable.") else name
        if name in stats:
            yield stats
            stats = {}
        stats[name] = int(match["value"])
    yield stats


def _settings(items: str) -> Iterator[tuple[str, str]]:
    for match in _SETTING.finditer(items):
        if (name := match["bare"] or match["quoted"]) in KEPT_SETTINGS:
            yield name, match["value"].strip()


def _clients(text: str) -> Iterator[Client]:
    for line in text.split("\n"):
        if "omem=" in line:
            yield from filter(None, map(parse_client, _NEXT_CLIENT.split(line)))


class Pastes:
    """Gathers any number of pastes about one server into one record."""

    def __init__(self) -> None:
        self._record = ServerRecord()
        self._info: list[Fields] = []
        self._stats: list[dict[str, int]] = []
        self._clients: dict[object, Client] = {}

    def add(self, text: str) -> bool:
        """Return whether the text holds any part of a reply."""
        text, record = _plain(text), self._record
        items = _RESP_LENGTHS.sub("", _LIST_MARKS.sub("", text))
        info = list(info_blocks(text))
        # One name such as total.allocated may be prose. Two are a reply.
        stats = [it for it in _memory_stats(items) if len(it) > 1]
        settings, clients = dict(_settings(items)), list(_clients(text))
        if info and settings.keys() == {"maxmemory"}:
            settings = {}  # it is INFO's field, in a mapping that could as well be CONFIG GET's
        malloc_stats, is_refused = parse_malloc_stats(text), NOT_JEMALLOC in text
        self._info += info
        self._stats += stats
        record.config |= settings
        record.malloc_stats = malloc_stats or record.malloc_stats
        if is_refused:
            record.refused[MALLOC_STATS] = "the server's allocator is not jemalloc"
        # A client that is listed again counts once. Ids may have been left out or blanked.
        for place, client in enumerate(clients):
            self._clients[(client.id, client.address) if client.id else place] = client
        return bool(info or stats or settings or clients or malloc_stats or is_refused)

    def record(self) -> ServerRecord:
        record = self._record
        record.info, count = chosen_info(self._info)
        record.clients = list(self._clients.values()) or None
        record.remarks = []
        if count > 1:
            record.remarks.append(
                f"There are {count} different INFO replies here. The one that shows the most"
                " memory in use is explained. To have another explained, give it by itself."
            )
        if self._stats:
            # Of several, take the one from the same moment as the INFO, or else the largest.
            used = record.number("used_memory") or 1 << 70
            record.memory_stats = min(
                self._stats, key=lambda it: abs(it.get("total.allocated", -used) - used)
            )
        return record


def parse_pastes(*texts: str) -> ServerRecord:
    """One record of all the replies that are in these texts."""
    pastes = Pastes()
    for text in texts:
        pastes.add(text)
    return pastes.record()
