"""What a table or a skiplist points to for one member, field or value."""

from typing import Protocol

from sdslab.keyspace.structures.process import Piece, Process


class Members(Protocol):
    """An *item* is the pointer that the structure holds."""

    def new(self, text: bytes) -> int: ...
    def text(self, item: int, /) -> bytes: ...
    def free(self, item: int, /) -> None: ...
    def pieces(self, depth: int, name: str, item: int) -> list[Piece]: ...


class Unpacked(bytes):
    """Text that the server took out of a pack or computed, and did not get as an argument. If it
    is a small integer, its object is shared whatever the eviction policy."""


class StringMembers:
    """Since Redis 4.0, a member is a plain SDS string."""

    def __init__(self, process: Process) -> None:
        self._process = process
        self.new, self.text, self.free = process.new_string, process.text, process.lib.sdsfree

    def pieces(self, depth: int, name: str, item: int) -> list[Piece]:
        return [self._process.string_piece(depth, name, item)]
