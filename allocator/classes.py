"""Size classes: the rule that turns a request into a usable size. The heap does the rest."""

from abc import ABC, abstractmethod
from bisect import bisect_left
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from emu import Target
from emu.layout import round_up


class SizeClass(NamedTuple):
    """Blocks of `size` usable bytes. A *slab* of `extent` bytes holds `regions` of them, `stride`
    apart and the first at `offset`. A large class has no regions: each block has its own extent."""

    size: int
    extent: int
    regions: int = 0
    stride: int = 0
    offset: int = 0


class SizeClasses(ABC):
    name = "custom"
    # Whether C sees USE_JEMALLOC, and with it nallocx and sized frees.
    is_jemalloc = False
    # Whether Redis asks it for usable sizes. If not, zmalloc keeps a size word for each block.
    tells_usable_size = True
    # Whether realloc(p, 0) frees the block and returns NULL, rather than a block of no bytes.
    realloc_frees_zero = True

    def __init__(self, target: Target) -> None:
        self.target = target
        # No object may be larger than PTRDIFF_MAX, or subtracting pointers into it would overflow.
        self.max_request = target.size_max // 2

    @abstractmethod
    def usable(self, request: int) -> int:
        """The usable size for a request of at most `max_request` bytes."""

    def reallocated(self, usable: int, request: int) -> int:
        """The usable size that realloc gives a block of `usable` bytes. By default, a new block's.

        The block stays where it is if this is its present size.
        """
        return self.usable(request)

    def size_class(self, size: int) -> SizeClass:
        """How blocks of this usable size are laid out. By default, with a gap after each."""
        page = self.target.page_size
        stride = round_up(size + 1, self.target.malloc_alignment)
        if stride > page // 2:
            return SizeClass(size, round_up(stride, page))
        return SizeClass(size, page, page // stride, stride)

    def __iter__(self) -> Iterator[SizeClass]:
        """Every class, smallest first. Some allocators have one for every few bytes."""
        request = 0
        while request <= self.max_request:
            size = self.usable(request)
            yield self.size_class(size)
            request = self.largest_request(size) + 1

    def largest_request(self, size: int) -> int:
        """The last request that gets this usable size. It is the size itself unless the
        allocator keeps some of the class back."""
        request = size
        while self.usable(request) > size:
            request -= 1
        return request


class Exact(SizeClasses):
    """The usable size is the request, as in a build with NO_MALLOC_USABLE_SIZE."""

    name = "exact"
    tells_usable_size = False

    def usable(self, request: int) -> int:
        return request


class Musl(Exact):
    """Alpine's libc. Its malloc_usable_size gives the request back, and Redis does not ask it."""

    name = "musl"
    realloc_frees_zero = False


class Listed(SizeClasses):
    """A user's own classes. Past the last one, requests are rounded up to whole pages."""

    def __init__(self, target: Target, sizes: Iterable[int]) -> None:
        super().__init__(target)
        sizes = list(sizes)
        if not sizes or not all(isinstance(size, int) and size > 0 for size in sizes):
            raise ValueError("size classes must be one or more positive integers")
        self._sizes = sorted(set(sizes))

    def usable(self, request: int) -> int:
        index = bisect_left(self._sizes, request)
        if index < len(self._sizes):
            return self._sizes[index]
        return round_up(request, self.target.page_size)
