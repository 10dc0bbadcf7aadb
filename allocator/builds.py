"""What differs between builds of jemalloc 5 besides their size classes, as data."""

from types import MappingProxyType

from attrs import evolve, frozen

from allocator.classes import SizeClass, SizeClasses
from allocator.defrag import Defrag
from allocator.jemalloc import Jemalloc
from allocator.jemalloc3 import Jemalloc3


class UnmodelledAllocator(ValueError):
    """Fragmentation was asked of an allocator whose slabs and cache are not modelled."""


@frozen(kw_only=True)
class JemallocBuild:
    # A small class's stack in the thread cache holds this many slabs' regions, up to `most_cached`.
    cached_slabs: int = 2
    most_cached: int = 200
    # Before 5.3, the cache is trimmed after a number of calls, and not of bytes.
    trims_by_calls: bool = False
    # A cache-oblivious build gives each large block one more page, to start it at a random offset.
    pads_large: bool = False
    defrag: Defrag = Defrag.BELOW_NONFULL

    def padded(self, size_class: SizeClass, page: int) -> SizeClass:
        if size_class.regions or not self.pads_large:
            return size_class
        return size_class._replace(extent=size_class.size + page)


_5_3 = JemallocBuild()
_5_2 = evolve(_5_3, trims_by_calls=True, pads_large=True)
# By version, as Redis builds it.
BUNDLED = MappingProxyType(
    {"5.1": evolve(_5_2, defrag=Defrag.BELOW_AVERAGE), "5.2": _5_2, "5.3": _5_3}
)
# A distribution's own library, which lacks the patch that activedefrag needs.
SYSTEM = evolve(_5_3, pads_large=True, defrag=Defrag.NEVER)
_BUNDLED_QUANTUM = 8


def usual_build(classes: SizeClasses) -> JemallocBuild:
    """Redis's own jemalloc 5.3, or a distribution's if the quantum is not the one Redis sets."""
    if not isinstance(classes, Jemalloc) or isinstance(classes, Jemalloc3):
        raise UnmodelledAllocator(
            f"fragmentation is not modelled for the allocator {classes.name},"
            " only for jemalloc and jemalloc-q16"
        )
    return _5_3 if classes.quantum == _BUNDLED_QUANTUM else SYSTEM
