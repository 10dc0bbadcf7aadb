"""A field of a table with room for an expiry time. That room, its *stamp*, opens its block.

Redis's stamp is an ExpireMeta, which may outlive the time. Valkey's is the time alone.
"""

from abc import abstractmethod

from sds import SDS_TYPE_5, SDS_TYPE_MASK
from sdslab.keyspace.releases import Fields, FieldTtls
from sdslab.keyspace.structures.members import Members
from sdslab.keyspace.structures.process import Piece, Process
from sdslab.keyspace.structures.table import Table
from sdslab.keyspace.values.fields import FieldLayout, ImmutableNames, Joined

# Bits of the byte before the field's text.
_NAME_HAS_METADATA, _ENTRY_HAS_EXPIRY = 0x04, 0x08
# An mstr says in two bytes which kinds of metadata it has. Expiry is the first.
_METADATA_KINDS = 2


class StampedLayout(FieldLayout):
    @property
    def _stamp_size(self) -> int:
        if self._process.rules.field_ttls is FieldTtls.VOLATILE_SET:
            return self._process.machine.types.llong.size
        return self._process.structs.field_expiry.expire_meta.size

    @abstractmethod
    def stamp(self, item: int) -> int:
        """The address of the field's stamp, or 0."""

    @abstractmethod
    def new_stamped(self, field: bytes, value: bytes) -> tuple[int, int]:
        """As `new`. The stamp is the caller's to fill."""

    def rebuild(self, table: Table, handle: int, value: bytes, *, stamped: bool) -> int:
        """Put a new block in the field's place, and return its stamp. The handle may die."""
        field, old = table.key(handle), table.item(handle)
        old_value = table.value(handle) if table.has_values else 0
        item, new_value = (self.new_stamped if stamped else self.new)(field, value)
        table.set_item(field, item)
        if table.has_values:
            table.set_value(handle, new_value)
        self.free(old, old_value)
        return self.stamp(item)


class StampedNames(ImmutableNames, StampedLayout):
    def _name_header(self, item: int) -> int:
        has_stamp = self._process.flags(item) & _NAME_HAS_METADATA
        return super()._name_header(item) + (self._stamp_size + _METADATA_KINDS if has_stamp else 0)

    def stamp(self, item: int) -> int:
        has_stamp = self._process.flags(item) & _NAME_HAS_METADATA
        return item - self._name_header(item) if has_stamp else 0

    def new_stamped(self, field: bytes, value: bytes) -> tuple[int, int]:
        process, header = self._process, bytearray(self._header_for(len(field)))
        header[-1] |= _NAME_HAS_METADATA
        kinds = (1).to_bytes(_METADATA_KINDS, process.machine.target.byte_order)
        image = bytes(self._stamp_size) + kinds + header + field + b"\0"
        block = process.zmalloc.malloc(len(image))
        process.machine.write(block, image)
        return block + len(image) - len(field) - 1, process.new_string(value)

    def pieces(self, depth: int, table: Table, handle: int) -> list[Piece]:
        pieces = super().pieces(depth, table, handle)
        if self.stamp(table.item(handle)):
            pieces[0].name = f"expiry + {pieces[0].name}"
        return pieces


class StampedEntries(Joined, StampedLayout):
    """The flag needs a header of at least type 8, and the stamp counts towards the 128 bytes."""

    def stamp(self, item: int) -> int:
        flags = self._process.flags(item)
        has_stamp = flags & SDS_TYPE_MASK != SDS_TYPE_5 and flags & _ENTRY_HAS_EXPIRY
        return self._block(item) - self._stamp_size if has_stamp else 0

    def _allocation(self, item: int) -> int:
        return self.stamp(item) or self._block(item)

    def new_stamped(self, field: bytes, value: bytes) -> tuple[int, int]:
        return self.new(field, value, front=self._stamp_size, flags=_ENTRY_HAS_EXPIRY)

    def update(self, table: Table, handle: int, value: bytes) -> None:
        """A field keeps its stamp, with the same bytes, but perhaps in another block."""
        if not (stamp := self.stamp(handle)):
            super().update(table, handle, value)
            return
        process, size = self._process, self._stamp_size
        field_size = size + process.header_size(handle) + self._lib.sdslen(handle) + 1
        if not self._overwrite(handle, value, field_size):
            kept = process.machine.read(stamp, size)
            process.machine.write(self.rebuild(table, handle, value, stamped=True), kept)

    def pieces(self, depth: int, table: Table, handle: int) -> list[Piece]:
        pieces = super().pieces(depth, table, handle)
        if self.stamp(handle):
            pieces[0].name = f"expiry + {pieces[0].name}"
        return pieces


def stamped_layout(process: Process, members: Members) -> StampedLayout:
    has_names = process.rules.fields is Fields.IMMUTABLE_NAMES
    return (StampedNames if has_names else StampedEntries)(process, members)
