"""Every command that is ever sent to a server. None writes, forks or blocks."""

from enum import StrEnum


class Command(StrEnum):
    # These change the state of our own connection, and nothing else.
    AUTH = "AUTH"
    HELLO = "HELLO"
    SELECT = "SELECT"
    READONLY = "READONLY"
    NO_TOUCH = "CLIENT NO-TOUCH"
    # About the server.
    INFO = "INFO"
    MEMORY_STATS = "MEMORY STATS"
    MALLOC_STATS = "MEMORY MALLOC-STATS"
    CLIENT_LIST = "CLIENT LIST"
    CONFIG_GET = "CONFIG GET"
    CLUSTER_NODES = "CLUSTER NODES"
    DBSIZE = "DBSIZE"
    # About keys. Eviction does not count these as a use of the key.
    SCAN = "SCAN"
    TYPE = "TYPE"
    PTTL = "PTTL"
    MEMORY_USAGE = "MEMORY USAGE"
    OBJECT_ENCODING = "OBJECT ENCODING"
    # It counts these as a use, unless CLIENT NO-TOUCH is on.
    DUMP = "DUMP"
    STRLEN = "STRLEN"
    LLEN = "LLEN"
    HLEN = "HLEN"
    SCARD = "SCARD"
    ZCARD = "ZCARD"
    XLEN = "XLEN"


LENGTH_OF = {
    "string": Command.STRLEN,
    "list": Command.LLEN,
    "hash": Command.HLEN,
    "set": Command.SCARD,
    "zset": Command.ZCARD,
    "stream": Command.XLEN,
}
