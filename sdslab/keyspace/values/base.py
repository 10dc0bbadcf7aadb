"""What every type's values can do, whatever their encoding."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from typing import ClassVar

from sdslab.keyspace.settings import Settings
from sdslab.keyspace.structures.listpack import Listpacks
from sdslab.keyspace.structures.packs import Packs
from sdslab.keyspace.structures.process import Piece, Process
from sdslab.keyspace.structures.table import Table
from sdslab.keyspace.structures.ziplist import Ziplists
from sdslab.keyspace.values.objects import Draft, Encoding, Kind, Robj


class Value(ABC):
    """The blocks behind one object, in one encoding."""

    @abstractmethod
    def __len__(self) -> int: ...

    @abstractmethod
    def pieces(self, depth: int) -> Iterable[Piece]:
        """Depth first, and all that MEMORY USAGE counts in full before what it samples."""

    @abstractmethod
    def free(self) -> None: ...

    @property
    def hashed(self) -> Table | None:
        """The table, in an encoding that has one."""
        return None

    @property
    def sampled_from(self) -> int:
        """How many members MEMORY USAGE scales its sample up to."""
        return len(self)

    def sampling_error(self, samples: int) -> int:
        """What sampling adds to MEMORY USAGE, for a value whose pieces mark no members."""
        return 0


class PackedValue(Value):
    """A value that is one pack, of `width` elements a member."""

    width = 1

    def __init__(self, process: Process, packs: Packs, owner: Robj) -> None:
        self._process, self._packs, self._owner = process, packs, owner

    def __len__(self) -> int:
        return self._packs.count(self._owner.ptr) // self.width

    def _index(self, member: bytes) -> int | None:
        return self._packs.find(self._owner.ptr, member, self.width)

    def delete(self, members: Iterable[bytes]) -> int:
        before = len(self)
        for member in members:
            if (index := self._index(member)) is not None:
                self._owner.ptr = self._packs.delete(self._owner.ptr, index, self.width)
        return before - len(self)

    def pieces(self, depth: int) -> Iterable[Piece]:
        return [self._packs.piece(depth, self._owner.ptr)]

    def free(self) -> None:
        self._process.zmalloc.free(self._owner.ptr)


class TableValue(Value):
    """A value that finds its members through a table."""

    table: Table

    def __len__(self) -> int:
        return self.table.used

    @property
    def hashed(self) -> Table:
        return self.table


def as_member(pieces: Iterable[Piece | None]) -> Iterator[Piece]:
    """One member's pieces, marked for sampling."""
    present = list(filter(None, pieces))
    present[0].opens_member = True
    return iter(present)


class ValueType(ABC):
    """Makes one type's values, and picks the class for an object's encoding."""

    kind: ClassVar[Kind]

    def __init__(self, process: Process, settings: Settings) -> None:
        self.process, self.rules, self.settings = process, process.rules, settings
        self.packs = Listpacks(process) if self.rules.listpacks else Ziplists(process)
        self.packed = Encoding.LISTPACK if self.rules.listpacks else Encoding.ZIPLIST

    @abstractmethod
    def of(self, it: Robj) -> Value: ...

    def new_packed(self) -> Draft:
        return Draft(self.kind, self.packed, self.packs.new())
