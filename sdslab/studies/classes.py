"""An allocator's size classes, and the most that each can waste."""

from itertools import islice
from typing import NamedTuple

from allocator import Heap

MAX_CLASSES = 4096


class ClassRow(NamedTuple):
    """Requests from `first_request` to `last_request` get `size` bytes."""

    size: int
    first_request: int
    last_request: int
    regions: int | None
    slab: int | None
    worst_waste: int


def size_classes(heap: Heap, up_to: int) -> tuple[list[ClassRow], bool]:
    """The classes that requests of 1 to `up_to` bytes get, and whether MAX_CLASSES cut them off."""
    rows, first = [], 1
    for each in islice((each for each in heap.classes if each.size), MAX_CLASSES):
        if first > up_to:
            break
        last, slab = heap.classes.largest_request(each.size), each.regions and each.extent
        rows.append(
            ClassRow(each.size, first, last, each.regions or None, slab or None, each.size - first)
        )
        first = last + 1
    return rows, first <= min(up_to, heap.classes.max_request)
