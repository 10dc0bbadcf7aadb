"""Redis's keys and values of every type, in emulated memory."""

from sdslab.keyspace.errors import CommandError, NotModelled
from sdslab.keyspace.server import Keyspace
from sdslab.keyspace.usage import Charge, Totals

__all__ = ["Charge", "CommandError", "Keyspace", "NotModelled", "Totals"]
