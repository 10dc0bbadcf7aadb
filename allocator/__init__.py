"""malloc, realloc, free and usable sizes inside a machine."""

from allocator.classes import SizeClass, SizeClasses
from allocator.heap import Heap
from allocator.jemalloc import Jemalloc
from allocator.registry import ALLOCATORS, make_allocator
from allocator.stats import BinStats, Stats

__all__ = [
    "ALLOCATORS",
    "BinStats",
    "Heap",
    "Jemalloc",
    "SizeClass",
    "SizeClasses",
    "Stats",
    "make_allocator",
]
