"""Redis's keys, string objects and lists, in emulated memory."""

from sdslab.keyspace.errors import CommandError, NotModelled
from sdslab.keyspace.server import Keyspace
from sdslab.keyspace.usage import Charge, Totals

__all__ = ["Charge", "CommandError", "Keyspace", "NotModelled", "Totals"]
