"""One database: its keys, their expiry times, and which of them can no longer be known."""

from collections.abc import Hashable, Iterator

from sdslab.keyspace.errors import NO_SUCH_KEY, WRONG_TYPE, CommandError, UnknownKey
from sdslab.keyspace.releases import KeyStorage
from sdslab.keyspace.storage.base import Storage, uncounted
from sdslab.keyspace.storage.slot_index import key_tables
from sdslab.keyspace.structures.process import Piece
from sdslab.keyspace.values import Values
from sdslab.keyspace.values.objects import Draft, Kind, Robj


class Database:
    """The structs of its two tables belong to the server, so a data set pays only for their arrays.
    On a cluster node they also index the keys by slot.

    Tables are as the server's timer leaves them: a deletion that makes one sparse shrinks it.
    """

    def __init__(self, values: Values, storage: Storage) -> None:
        self._values, self._storage = values, storage
        self._tables = key_tables(values, storage)
        self.keys, self.expires = self._tables.keys, self._tables.expires
        # For each key that a refused write would have changed, why it is unknown.
        self.unknown: dict[bytes, str] = {}
        # The objects that a command's arguments refer to as well, by key.
        self.held: dict[bytes, int] = {}
        # Blocks that belong to the database as a whole, and die when it is flushed.
        self.own_blocks: list[int] = []

    def __len__(self) -> int:
        return len(self.keys)

    def lookup(self, key: bytes, kind: Kind | None = None) -> Robj | None:
        if key in self.unknown:
            raise UnknownKey(key, self.unknown[key])
        if not (handle := self.keys.find(key)):
            return None
        it = self._storage.object_of(self._tables, handle)
        if kind is not None and it.kind is not kind:
            raise CommandError(WRONG_TYPE)
        return it

    def existing(self, key: bytes, kind: Kind | None = None) -> Robj:
        if (it := self.lookup(key, kind)) is None:
            raise CommandError(NO_SUCH_KEY)
        return it

    def hold(self, key: bytes) -> None:
        if it := self.lookup(key):
            self.held[key] = it.address

    def is_private(self, key: bytes, it: Robj) -> bool:
        """Whether nothing else refers to the key's object, so that it may be changed in place."""
        return not it.head.is_shared and self.held.get(key) != it.address

    def add(self, key: bytes, draft: Draft, *, is_argument: bool = True) -> Robj:
        """The key must be new."""
        return self.object_of(self._storage.add(self._tables, key, draft, is_argument))

    def replace(self, key: bytes, old: Robj, draft: Draft, *, keeps_expiry: bool = True) -> Robj:
        self._values.of(old).free()
        if self.held.pop(key, 0) != old.address and self._storage.can_keep(old, draft):
            old.become(draft)
            it = old
        else:
            it = self._storage.replace(self._tables, key, old, draft, keeps_expiry)
        if not keeps_expiry:
            self.persist(key)
        return it

    def store(self, key: bytes, draft: Draft, *, keeps_expiry: bool = False) -> None:
        """Set a key, whatever it held."""
        if self.unknown:
            self.unknown.pop(key, None)
        if handle := self.keys.find(key):
            self.replace(key, self.object_of(handle), draft, keeps_expiry=keeps_expiry)
        else:
            self._storage.add(self._tables, key, draft, True)

    def _remove(self, key: bytes) -> None:
        self.persist(key)
        self.held.pop(key, 0)
        self.keys.delete_each([key], self._storage.release)

    def transfer(self, key: bytes, it: Robj, target: "Database", name: bytes) -> None:
        """Give a key's value and expiry to a new key. Unless the object holds the key, the new one
        is added first, so a RENAME can make a full table grow."""
        draft, when = self._values.draft_of(it), self.expiry(key)
        draft.will_expire = when is not None and target is self
        if holds_key := self._values.process.rules.key_storage is KeyStorage.KVOBJ:
            self._remove(key)
        target.add(name, draft)
        if when is not None:
            target.set_expiry(name, when)
        if not holds_key:
            self._remove(key)

    def delete(self, key: bytes) -> bool:
        if self.unknown.pop(key, None):
            return True
        if it := self.lookup(key):
            self._values.of(it).free()
            self._remove(key)
        return it is not None

    def forget(self, key: bytes, reason: str) -> None:
        """Make a key unknown. The first reason stands."""
        if key not in self.unknown:
            self.delete(key)
            self.unknown[key] = reason

    def expiry(self, key: bytes) -> int | None:
        """In milliseconds since 1970."""
        return self._storage.expiry(self._tables, key)

    def set_expiry(self, key: bytes, when: int) -> None:
        """The key must exist. Its object may be rebuilt."""
        self._storage.set_expiry(self._tables, key, when)

    def persist(self, key: bytes) -> bool:
        if had_expiry := bool(self.expires.find(key)):
            self._storage.forget_expiry(self._tables, key)
            self.expires.shrink()
        return had_expiry

    def flush(self) -> None:
        for handle in self.keys:
            self._values.of(self.object_of(handle)).free()
        self.expires.clear()
        self.keys.clear(self._storage.release)
        self.unknown.clear()
        self.held.clear()
        while self.own_blocks:
            self._values.process.zmalloc.free(self.own_blocks.pop())

    def key_string(self, key: bytes) -> int:
        return self._storage.key_string(self._tables, self.keys.find(key))

    def object_of(self, handle: int) -> Robj:
        return self._storage.object_of(self._tables, handle)

    def shapes(self) -> Iterator[tuple[int, Hashable | None]]:
        """Each key's handle and, if it is quick to tell, its shape. Keys of one shape have blocks
        of the same sizes."""
        keys, expires, shape_of = self.keys, self.expires, self._storage.string_shape
        for handle, item, value in keys.entries():
            shape = None if keys.indexes_items else shape_of(handle, item, value)
            if shape and expires.used and expires.find(keys.of.key_of(item)):
                shape = shape, "expires"
            yield handle, shape

    def own_pieces(self, handle: int, it: Robj) -> list[Piece]:
        """A key's blocks down to its object, which is last."""
        pieces = self._storage.pieces(self._tables, handle, it)
        expiring = self.expires.find(self.keys.key(handle)) if self.expires.used else 0
        link = self.expires.link_piece(0, expiring) if expiring else None
        if link and (link.size or len(self.expires) > 1):
            link.name += " (expiry)"
            pieces.insert(0, uncounted(link, "expiry"))
        return self.keys.index_pieces(handle) + pieces

    def pieces(self, handle: int, it: Robj) -> Iterator[Piece]:
        """Every block behind a key."""
        own = self.own_pieces(handle, it)
        yield from own
        yield from self._values.of(it).pieces(own[-1].depth + 1)
