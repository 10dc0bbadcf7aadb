"""What all streams of one server share: their trees and nodes, and views of their structs."""

import struct
from collections.abc import Iterator

from emu import Struct
from emu.access import StructView, struct_loader, struct_order, view_class
from sdslab.keyspace.releases import StreamUsage
from sdslab.keyspace.structures.process import Details, Piece, Process
from sdslab.keyspace.structures.rax import RadixTrees
from sdslab.keyspace.structures.stream.ids import ID_SIZE, id_parts, make_id
from sdslab.keyspace.structures.stream.nodes import StreamNodes
from sdslab.keyspace.structures.stream.structs import StreamStructs

# Members that older releases lack. There they read as 0, and what is stored in them is dropped.
_LATER_MEMBERS = (
    *("first_id", "max_deleted_entry_id", "entries_added", "cgroups_ref"),
    *("entries_read", "active_time", "id"),
)
_ASSUMED_LONGS_PER_NODE = 30


class StreamStore:
    def __init__(self, process: Process) -> None:
        self.process, self.rules, self.zmalloc = process, process.rules, process.zmalloc
        self.trees, self.nodes = RadixTrees(process), StreamNodes(process)
        structs = self.structs = StreamStructs(process.machine.types, process.rules)
        self._id = struct.Struct(struct_order(process.machine) + "QQ")
        self.stream, self.group = self._view(structs.stream), self._view(structs.group)
        self.consumer, self.pending = self._view(structs.consumer), self._view(structs.pending)
        self.list, self.list_node = self._view(structs.list), self._view(structs.list_node)

    def _view(self, layout: Struct) -> type[StructView]:
        """A view in which an id is one number."""
        machine, codec = self.process.machine, self._id

        load = struct_loader(machine, codec)

        def id_at(offset: int) -> property:
            return property(
                lambda it: make_id(*load(it.address + offset)),
                lambda it, value: machine.write(it.address + offset, codec.pack(*id_parts(value))),
            )

        members = dict.fromkeys(_LATER_MEMBERS, property(lambda it: 0, lambda it, value: None))
        members = {name: each for name, each in members.items() if not layout.find(name)}
        for field in layout.fields:
            if field.name and field.type is self.structs.id:
                members[field.name] = id_at(field.offset)
        return type("View", (view_class(machine, layout),), {"__slots__": (), **members})

    def new_id_tree(self) -> int:
        return self.trees.new(ID_SIZE)

    # What MEMORY USAGE counts for each kind of block. None stands for all of the block.

    @property
    def keeps_running_sum(self) -> bool:
        return self.rules.stream_usage is StreamUsage.RUNNING_SUM

    def counted_struct(self, layout: Struct) -> int | None:
        structs = self.structs
        if layout in (structs.list, structs.list_node):
            return 0
        if layout is structs.stream and self.rules.stream_usage is StreamUsage.LENGTHS:
            return 0
        return None if self.keeps_running_sum else layout.size

    def counted_listpack(self, size: int) -> int | None:
        by_length = self.keeps_running_sum or self.rules.stream_usage is StreamUsage.LENGTHS
        return size if by_length else None

    def counted_tree(self, *, is_index: bool) -> tuple[int, int] | None:
        """So much for each key and for each node. An *index* is a tree of groups or of consumers,
        which most releases overlook."""
        if is_index:
            return None if self.keeps_running_sum else (0, 0)
        if self.rules.stream_usage not in (StreamUsage.LENGTHS, StreamUsage.ESTIMATED_TREES):
            return None
        long = self.process.machine.types.long.size
        return ID_SIZE, self.process.structs.rax_node.size + _ASSUMED_LONGS_PER_NODE * long

    def struct_piece(
        self, depth: int, layout: Struct, address: int, details: Details | None = None
    ) -> Piece:
        counted = self.counted_struct(layout)
        return self.process.piece(depth, str(layout.tag), address, counted, details)

    def tree_pieces(
        self, depth: int, tree: int, name: str, *, is_index: bool = False
    ) -> Iterator[Piece]:
        if (counted := self.counted_tree(is_index=is_index)) is None:
            return self.trees.pieces(depth, tree, name)
        keys = counted[0] * self.trees.count(tree)
        return self.trees.pieces(depth, tree, name, struct_counts=keys, node_counts=counted[1])
