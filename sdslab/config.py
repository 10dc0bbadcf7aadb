"""A configuration: one value on each of the four axes, and the library that it builds."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import NamedTuple, Protocol, TypeVar

from attrs import evolve

from allocator import Heap, make_allocator
from allocator.registry import AllocatorSpec, allocator_name
from emu import TARGETS, Machine, Target, get_target
from sds import Library, Release, StringLibrary, get_release
from sds.headers import header_style
from sds.releases import DEFAULT_RELEASE
from sdslab.labels import Labels, grouped

__all__ = ["Config"]

AXES = ("target", "allocator", "release", "headers")
PAGE_SIZES = {f"{kib}KiB": kib << 10 for kib in (4, 8, 16, 32, 64)}

Row = TypeVar("Row", bound=Hashable)


class Implementation(Protocol):
    """Something other than a built-in release to take SDS from: see `sdslab.source.Source`."""

    @property
    def name(self) -> str: ...
    def load(self, heap: Heap, headers: str) -> StringLibrary: ...


class Config(NamedTuple):
    """`library` may be a subclass of `sds.Library`; `source` replaces the release altogether."""

    target: str | Target = "x86_64"
    allocator: AllocatorSpec = "jemalloc"
    release: str | Release = DEFAULT_RELEASE
    headers: str = "packed"
    source: Implementation | None = None
    library: Callable[[Heap, str | Release, str], StringLibrary] = Library

    def heap(self) -> Heap:
        """A heap on a new machine."""
        return make_allocator(self.allocator, Machine(self.target))

    def build(self) -> StringLibrary:
        """The library, on a new machine."""
        if self.source is not None:
            return self.source.load(self.heap(), self.headers)
        return self.library(self.heap(), self.release, self.headers)

    def axes(self) -> dict[str, str]:
        allocator = self.allocator
        return {
            "target": get_target(self.target).name,
            "allocator": (
                allocator_name(allocator) if isinstance(allocator, str) else self.heap().name
            ),
            "release": self.source.name if self.source else get_release(self.release).name,
            "headers": header_style(self.headers),
        }

    @property
    def estimated_because(self) -> tuple[str, ...]:
        """A sentence, if the release's series is not modelled and the nearest stands in for it."""
        return () if self.source else get_release(self.release).estimated_because

    def record(self) -> dict[str, object]:
        """The axes for a row of JSON or CSV. A page size is added if it is not the usual one, and
        `estimated_because` if there is a reason."""
        extras = {"page_size": _unusual_pages(self), "estimated_because": self.estimated_because}
        return {**self.axes(), **{name: value for name, value in extras.items() if value}}

    def on_target(self, name: str) -> "Config":
        """The same on another target. A page size that was asked for stays."""
        target, pages = get_target(name), _unusual_pages(self)
        return self._replace(target=evolve(target, page_size=pages) if pages else target.name)

    def __str__(self) -> str:
        return shared_label([self])


def _unusual_pages(config: Config) -> int | None:
    target = get_target(config.target)
    return (
        None if target.page_size == TARGETS.get(target.name, target).page_size else target.page_size
    )


def varying_axes(configs: Sequence[Config]) -> list[str]:
    axes = [config.axes() for config in configs]
    return [axis for axis in AXES if len({values[axis] for values in axes}) > 1]


def shared_label(configs: Sequence[Config]) -> str:
    """What all the configurations have in common."""
    varying = varying_axes(configs)
    shared = [value for axis, value in configs[0].axes().items() if axis not in varying]
    if pages := _unusual_pages(configs[0]):
        shared.append(f"{pages >> 10} KiB pages")
    if "release" not in varying and all(config.estimated_because for config in configs):
        shared.append("estimated")
    return ", ".join(shared)


def titled(title: str, configs: Sequence[Config]) -> str:
    """The title, with what the configurations have in common behind it."""
    shared = shared_label(configs)
    return f"{title} ({shared})" if shared else title


def group_label(group: Sequence[Config], among: Sequence[Config]) -> str:
    """The fewest words that tell `group` from the rest of `among`."""
    return labeller(among)(group)


def labeller(among: Sequence[Config]) -> Callable[[Iterable[Config]], str]:
    """`group_label`, for many groups out of the same configurations."""
    labels = Labels(config.axes() for config in among)
    return lambda group: labels.of(config.axes() for config in group)


def merged(configs: Sequence[Config], rows: Iterable[Row]) -> list[tuple[str, Row]]:
    """Each distinct row once, with a label for the configurations that have it."""
    label, groups = labeller(configs), grouped(zip(rows, configs, strict=True))
    return [(label(group), row) for row, group in groups.items()]
