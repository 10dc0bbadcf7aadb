"""An earlier name, for callers that have not moved to `values.strings`."""

from sdslab.keyspace.values.strings import SHARED_INTEGERS as SHARED_INTEGERS
