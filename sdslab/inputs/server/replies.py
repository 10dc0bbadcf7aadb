"""Parsers for the replies to INFO, MEMORY STATS, CLIENT LIST and CONFIG GET.

They take a reply as the protocol delivers it: text for INFO and CLIENT LIST, and for the others a
list (RESP2) or a mapping (RESP3), whose strings may be `bytes`.
"""

import re
from collections.abc import Iterable, Iterator, Mapping

from sdslab.inputs.server.record import Client
from sdslab.inputs.setting_names import DATA_SETTINGS

# Only these settings are kept, so `requirepass` and its like never enter the record.
KEPT_SETTINGS = DATA_SETTINGS | {
    "active-defrag-ignore-bytes",
    "active-defrag-threshold-lower",
    "activedefrag",
    "latency-tracking",
}

_INFO_LINE = re.compile(r"([A-Za-z][\w.|-]*):(.*)")
_MODULE = re.compile(r"name=([\w.-]+)")
_CLIENT_FIELD = re.compile(r"(?<![\w-])([a-z][a-z-]*)=(\S*)")
_DIGITS = re.compile(r"[0-9]{1,20}")


def as_text(item: object) -> str:
    return item.decode(errors="replace") if isinstance(item, bytes) else str(item)


def parse_info(reply: str | bytes) -> dict[str, str]:
    lines = map(_INFO_LINE.fullmatch, as_text(reply).splitlines())
    return info_fields((line[1], line[2].strip()) for line in lines if line)


def info_fields(pairs: Iterable[tuple[str, str]]) -> dict[str, str]:
    """INFO has a line named `module` for each module. Their names are gathered under `modules`."""
    fields, modules = {}, dict[str, None]()
    for name, value in pairs:
        if name != "module":
            fields[name] = value
        elif module := _MODULE.match(value):
            modules[module[1]] = None
    return fields | {"modules": " ".join(modules)} if modules else fields


def pairs_in(reply: object) -> Iterator[tuple[str, object]]:
    if isinstance(reply, Mapping):
        yield from ((as_text(name), value) for name, value in reply.items())
    elif isinstance(reply, list | tuple):
        yield from zip(map(as_text, reply[::2]), reply[1::2], strict=False)


def parse_memory_stats(reply: object) -> dict[str, int]:
    """The whole numbers. Ratios and percentages are left out, since they follow from the rest."""
    stats = {}
    for name, value in pairs_in(reply):
        if isinstance(value, int):
            stats[name] = value
        else:
            stats |= {f"{name}.{inner}": n for inner, n in pairs_in(value) if isinstance(n, int)}
    return stats


def parse_config(reply: object) -> dict[str, str]:
    return {name: as_text(value) for name, value in pairs_in(reply) if name in KEPT_SETTINGS}


def parse_client_list(reply: str | bytes) -> list[Client]:
    return [client for line in as_text(reply).splitlines() if (client := parse_client(line))]


def parse_client(line: str) -> Client | None:
    """None if the line is not one of CLIENT LIST's."""
    fields = dict(_CLIENT_FIELD.findall(line))
    if "omem" not in fields or not {"addr", "fd", "flags"} & fields.keys():
        return None

    def total(*names: str) -> int:
        return sum(int(found[0]) for it in names if (found := _DIGITS.match(fields.get(it, ""))))

    query_buffer = total("qbuf", "qbuf-free", "argv-mem", "multi-mem")
    return Client(
        id=total("id") if "id" in fields else None,
        address=fields.get("addr", ""),
        name=fields.get("name", ""),
        flags=fields.get("flags", ""),
        command=fields.get("cmd", "").rstrip("\"'`,"),
        idle=total("idle"),
        subscriptions=total("sub", "psub", "ssub"),
        query_buffer=query_buffer,
        output_buffer=total("omem"),
        # The fixed 16 KiB reply buffer is part of an older server's client struct.
        memory=total("tot-mem") or query_buffer + total("omem") + (16 << 10),
    )
