"""The allocators by name."""

from collections.abc import Callable, Collection, Mapping
from functools import partial
from types import MappingProxyType

from allocator.classes import Exact, Listed, SizeClasses
from allocator.glibc import Glibc
from allocator.heap import Heap
from allocator.jemalloc import Jemalloc
from emu import Machine, Target
from emu.names import canonical

ClassesFactory = Callable[[Target], SizeClasses]
AllocatorSpec = str | Collection[int] | ClassesFactory

ALLOCATORS: Mapping[str, ClassesFactory] = MappingProxyType(
    {
        "jemalloc": Jemalloc,
        "jemalloc-q16": partial(Jemalloc, quantum=16),
        "glibc": Glibc,
        "exact": Exact,
    }
)

_ALIASES = {"jemalloc-q8": "jemalloc", "q16": "jemalloc-q16", "libc": "glibc", "ptmalloc": "glibc"}


def allocator_name(name: str) -> str:
    """The allocator that a name or alias means."""
    return canonical("allocator", name, ALLOCATORS, _ALIASES)


def make_allocator(allocator: AllocatorSpec, machine: Machine, *, limit: int | None = None) -> Heap:
    """Make a heap from an allocator's name, a list of size classes, or a SizeClasses subclass."""
    if isinstance(allocator, str):
        classes = ALLOCATORS[allocator_name(allocator)](machine.target)
    elif callable(allocator):
        classes = allocator(machine.target)
    else:
        classes = Listed(machine.target, allocator)
    return Heap(machine, classes, limit=limit)
