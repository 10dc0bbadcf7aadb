"""The axis options, which every command takes, and the configurations that they name."""

import re
from collections.abc import Callable, Collection, Iterator
from itertools import product
from typing import Annotated, Any, Self

import typer
from attrs import asdict, astuple, evolve, frozen

from allocator import ALLOCATORS
from allocator.registry import allocator_name, allocator_notice
from emu import TARGETS, Target, get_target
from sds import RELEASES, Release, get_release
from sds.headers import HEADER_STYLES, header_style
from sds.releases import release_among, release_notice
from sdslab.cli.options import items
from sdslab.config import AXES, PAGE_SIZES, Config, Implementation
from sdslab.errors import InputError
from sdslab.sizes import parse_size
from sdslab.views.terminal import message

_DEFAULT = Config().axes()
_CHOICES: dict[str, tuple[Collection[str], Callable[[str], str]]] = {
    "target": (TARGETS, lambda name: get_target(name).name),
    "allocator": (ALLOCATORS, allocator_name),
    "release": (RELEASES, lambda name: get_release(name).name),
    "headers": (HEADER_STYLES, header_style),
}
_MEANINGS = {
    "target": "Emulate this machine, which decides the size of a pointer",
    "allocator": "Use this allocator, which decides how far a block is rounded up",
    "release": "Follow this release of Redis or Valkey",
    "headers": "Lay out string headers without padding, as Redis does, or with it",
}
_NOTICES: dict[str, Callable[[str], str | None]] = {
    "allocator": allocator_notice,
    "release": release_notice,
}


def _completer(names: Collection[str]) -> Callable[[str], list[str]]:
    def complete(incomplete: str) -> list[str]:
        before, comma, _ = incomplete.rpartition(",")
        return [f"{before}{comma}{name}" for name in names]

    return complete


def axis_option(
    axis: str,
    names: Collection[str] | None = None,
    *,
    default: str | None = None,
    more: str = "",
) -> Any:
    """`default` describes what a command takes, if that is not the usual value."""
    names = names or _CHOICES[axis][0]
    if default:
        choices = f"{', '.join(names)}. The default is {default}"
    else:
        others = ", ".join(name for name in names if name != _DEFAULT[axis])
        choices = f"{_DEFAULT[axis]} (default), {others}"
    return typer.Option(
        f"--{axis}",
        metavar="NAME",
        help=f"{_MEANINGS[axis]}: {choices}.{more}",
        show_default=False,
        autocompletion=_completer([*names, "all"]),
    )


def release_option(names: Collection[str], *, default: str | None = None) -> Any:
    more = " Any other version is estimated from the nearest of these."
    return axis_option("release", names, default=default, more=more)


def parse_page_size(text: str) -> int:
    if (size := parse_size(text, "--page-size")) not in PAGE_SIZES.values():
        raise InputError(f"--page-size must be one of {', '.join(PAGE_SIZES)}, not {size:,} bytes")
    return size


@frozen(kw_only=True)
class Axes:
    """The axes as they were typed. None is an axis that was left out."""

    target: Annotated[list[str] | None, axis_option("target")] = None
    allocator: Annotated[list[str] | None, axis_option("allocator")] = None
    release: Annotated[list[str] | None, release_option(RELEASES)] = None
    headers: Annotated[list[str] | None, axis_option("headers")] = None
    page_size: Annotated[
        str | None,
        typer.Option(
            metavar="SIZE",
            help="Set the size of the machine's memory pages, from 4KiB (the default) to 64KiB.",
            autocompletion=_completer(PAGE_SIZES),
        ),
    ] = None

    @property
    def any_given(self) -> bool:
        return any(astuple(self))

    def or_else(self, **defaults: str) -> Self:
        """Fill the axes that were left out, as in `or_else(target="x86_64,i386")`."""
        filled: dict[str, Any] = {
            axis: [names] if axis in AXES else names
            for axis, names in defaults.items()
            if not getattr(self, axis)
        }
        return evolve(self, **filled)

    def among(self, releases: Collection[str], own: Config | None = None) -> "Axes":
        """For a study that only some releases have: `--release all` becomes those, and any other
        the nearest of them. `own` has the release and target for axes that were left out."""
        axes = self.or_else(target=own.axes()["target"]) if own else self
        given = asdict(axes, recurse=False)
        return _Among(**given, releases=releases, default=(own or Config()).release)

    def with_defaults_from(self, text: str, *, own_source: bool = False) -> Self:
        """Fill the axes that were left out from a file's `// sdslab: --target i386` comment."""
        comment = re.search(r"^[ \t]*(?://|#)[ \t]*sdslab:(.*)", text, re.MULTILINE)
        found = dict(re.findall(r"--([\w-]+)[ =]+(\S+)", comment[1])) if comment else {}
        if unknown := found.keys() - {*AXES, "page-size"}:
            raise InputError(
                "the file's 'sdslab:' comment can set --target, --allocator, --release,"
                f" --headers and --page-size, but not --{min(unknown)}"
            )
        if own_source:
            found.pop("release", None)
        return self.or_else(**{flag.replace("-", "_"): names for flag, names in found.items()})

    def configurations(
        self, source: Implementation | None = None, *, quiet: bool = False
    ) -> list[Config]:
        """Every combination. Unless `quiet`, stderr is told how a loose name was taken."""
        if source and self.release:
            raise InputError(
                "--source replaces --release; give one, or compare them with sdslab diff"
            )
        targets, allocators, headers = map(self.names, ("target", "allocator", "headers"))
        releases = [it if it.stands_for else it.name for it in self._releases()]
        machines = list(map(self._machine, targets))
        if not quiet:
            for notice in dict.fromkeys(self._notices()):
                message(notice)
        combinations = product(machines, allocators, releases, headers)
        return [self._as_built(Config(*each, source)) for each in combinations]

    def _as_built(self, config: Config) -> Config:
        return config

    def names(self, axis: str) -> list[str]:
        """The full names on one axis, each once."""
        if axis == "release":
            return list(dict.fromkeys(release.name for release in self._releases()))
        known, resolve = _CHOICES[axis]
        names: list[str] = []
        for name in self._typed(axis):
            names += known if name.lower() == "all" else [resolve(name)]
        return list(dict.fromkeys(names))

    def _releases(self, known: Collection[str] = RELEASES) -> list[Release]:
        typed = self._typed("release")
        names = [name for it in typed for name in (known if it.lower() == "all" else [it])]
        return list(dict.fromkeys(release_among(name, known) for name in names))

    def _typed(self, axis: str) -> list[str]:
        return items(getattr(self, axis)) or [_DEFAULT[axis]]

    def _notices(self) -> Iterator[str]:
        for axis, notice_for in _NOTICES.items():
            names = (name for name in self._typed(axis) if name.lower() != "all")
            yield from filter(None, map(notice_for, names))
        yield from self._estimates()

    def _estimates(self) -> list[str]:
        return [reason for release in self._releases() for reason in release.estimated_because]

    def _machine(self, name: str) -> str | Target:
        if self.page_size is None:
            return name
        size, target = parse_page_size(self.page_size), get_target(name)
        return name if size == target.page_size else evolve(target, page_size=size)


@frozen(kw_only=True)
class _Among(Axes):
    releases: Collection[str]
    default: str | Release

    def _releases(self, known: Collection[str] = RELEASES) -> list[Release]:
        if self.release:
            return super()._releases(self.releases)
        return [release_among(self.default, self.releases)]

    def _as_built(self, config: Config) -> Config:
        """With no --allocator, a server has the jemalloc that its release bundles."""
        from sdslab.studies.commands import as_bundled

        return config if self.allocator else as_bundled(config)

    def _estimates(self) -> list[str]:
        """A study of a server gives these beside its total, with those of its settings."""
        return []
