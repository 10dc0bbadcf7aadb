"""One database's state, and what commands of every type need of it."""

from collections.abc import Callable
from typing import NamedTuple

from emu.access import StructView
from sds import Library
from sdslab.keyspace.dictionary import Dictionary
from sdslab.keyspace.errors import NOT_AN_INTEGER, WRONG_TYPE, CommandError
from sdslab.keyspace.lists import Lists
from sdslab.keyspace.nodes import NodeStore
from sdslab.keyspace.numbers import parse_integer
from sdslab.keyspace.objects import Kind, Objects
from sdslab.keyspace.rules import server_rules
from sdslab.keyspace.settings import Settings
from sdslab.keyspace.structs import declare_structs

Reply = int | bytes | str | list[bytes] | None


class Command(NamedTuple):
    """`run(database, *arguments)` takes `fewest` to `most` arguments; None is any number."""

    run: Callable[..., Reply]
    fewest: int
    most: int | None


class Database:
    def __init__(self, lib: Library) -> None:
        self.lib, self.rules = lib, server_rules(lib.release)
        self.structs = declare_structs(lib.machine.types)
        self.settings = Settings(lib.machine.types)
        self.objects = Objects(lib, self.structs, self.rules)
        self.lists = Lists(NodeStore(lib, self.structs), self.settings)
        self.keys = Dictionary(lib, self.structs.entry)

    def lookup(self, key: bytes, kind: Kind | None = None) -> StructView | None:
        entry = self.keys.find(key)
        it = self.objects.at(self.keys.value(entry)) if entry else None
        if it and kind is not None and it.type != kind:
            raise CommandError(WRONG_TYPE)
        return it

    def free_value(self, it: StructView) -> None:
        if it.type == Kind.LIST:
            self.lists.free(it)
        self.objects.free(it)

    def store(self, key: bytes, it: StructView) -> StructView:
        if entry := self.keys.find(key):
            self.free_value(self.objects.at(self.keys.value(entry)))
            self.keys.set_value(entry, it.address)
        else:
            self.keys.add(key, it.address)
        return it

    def delete(self, key: bytes) -> bool:
        if it := self.lookup(key):
            self.free_value(it)
            self.keys.remove(key)
        return it is not None

    def flush(self) -> None:
        for entry in self.keys:
            self.free_value(self.objects.at(self.keys.value(entry)))
        self.keys.clear()

    def long_long(self, text: bytes) -> int:
        number = parse_integer(text)
        if number is None:
            raise CommandError(NOT_AN_INTEGER)
        return number

    def long(self, text: bytes) -> int:
        number = self.long_long(text)
        if not self.objects.fits_long(number):
            raise CommandError("ERR value is out of range")
        return number
