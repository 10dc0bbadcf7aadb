"""The options that commands share, so that they mean the same everywhere."""

import re
from collections.abc import Callable, Collection
from itertools import product
from pathlib import Path
from typing import Annotated, Any

import typer

from allocator import ALLOCATORS
from allocator.registry import allocator_name
from emu import TARGETS, get_target
from sds import RELEASES, get_release
from sds.headers import HEADER_STYLES, header_style
from sdslab.config import AXES, Config, Implementation
from sdslab.errors import InputError
from sdslab.files import write_atomically
from sdslab.views.data import Format
from sdslab.views.terminal import message

_DEFAULT = Config().axes()
_CHOICES: dict[str, tuple[Collection[str], Callable[[str], str]]] = {
    "target": (TARGETS, lambda name: get_target(name).name),
    "allocator": (ALLOCATORS, allocator_name),
    "release": (RELEASES, lambda name: get_release(name).name),
    "headers": (HEADER_STYLES, header_style),
}


def _axis_option(axis: str, meaning: str) -> Any:
    others = [name for name in _CHOICES[axis][0] if name != _DEFAULT[axis]]
    text = f"{meaning}: {_DEFAULT[axis]} (default), {', '.join(others)}."
    return typer.Option(f"--{axis}", metavar="NAME", help=text, show_default=False)


Targets = Annotated[list[str] | None, _axis_option("target", "Machine")]
Allocators = Annotated[list[str] | None, _axis_option("allocator", "Allocator")]
Releases = Annotated[list[str] | None, _axis_option("release", "Whose SDS")]
Headers = Annotated[list[str] | None, _axis_option("headers", "Header structs")]
Output = Annotated[Format, typer.Option("--format", case_sensitive=False, help="Output format.")]
SourceFile = Annotated[
    Path | None,
    typer.Option("--source", metavar="SDS.C", help="Run this sds.c instead of a release."),
]
Includes = Annotated[
    list[Path] | None, typer.Option("-I", metavar="DIR", help="Search DIR for C headers.")
]
Defines = Annotated[
    list[str] | None, typer.Option("-D", metavar="NAME[=VALUE]", help="Define a C macro.")
]
Append = Annotated[
    str | None,
    typer.Option("--append", metavar="CHUNK", help="Build strings by appends of CHUNK bytes."),
]
Encoding = Annotated[
    str | None,
    typer.Option("--encoding", metavar="NAME", help="FILE's encoding, if it is not Unicode."),
]
Page = Annotated[
    Path | None, typer.Option("--html", metavar="OUT.HTML", help="Also write an offline page.")
]


def _names(axis: str, given: list[str] | None) -> list[str]:
    known, resolve = _CHOICES[axis]
    names: list[str] = []
    for name in ",".join(given or [_DEFAULT[axis]]).split(","):
        names += known if name.strip().lower() == "all" else [resolve(name)]
    return list(dict.fromkeys(names))


def configurations(*given: list[str] | None, source: Implementation | None = None) -> list[Config]:
    """Every combination of the comma lists given for target, allocator, release and headers."""
    if source and given[AXES.index("release")]:
        raise InputError("--source replaces --release; give one, or compare them with sdslab diff")
    axes = [_names(axis, names) for axis, names in zip(AXES, given, strict=True)]
    return [Config(t, a, r, h, source) for t, a, r, h in product(*axes)]


def with_defaults_from(
    text: str, *given: list[str] | None, own_source: bool = False
) -> list[list[str] | None]:
    """Fill the axes that were not given from a file's `// sdslab: --target i386` comment."""
    comment = re.search(r"^[ \t]*(?://|#)[ \t]*sdslab:(.*)", text, re.MULTILINE)
    defaults = dict(re.findall(r"--(\w+)[ =]+(\S+)", comment[1])) if comment else {}
    if unknown := defaults.keys() - set(AXES):
        raise InputError(f"the file's 'sdslab:' comment takes the four axes, not --{min(unknown)}")
    if own_source:
        defaults.pop("release", None)
    return [
        names or ([defaults[axis]] if axis in defaults else None)
        for axis, names in zip(AXES, given, strict=True)
    ]


def write_page(path: Path, text: str) -> None:
    """Carry out --html."""
    write_atomically(path, text)
    message(f"Wrote {path}")


def only(configs: list[Config], what: str) -> Config:
    if len(configs) > 1:
        raise InputError(f"{what} takes one configuration, not {len(configs)}")
    return configs[0]


def open_source(
    path: Path | None,
    includes: list[Path] | None,
    defines: list[str] | None,
    *,
    needed: bool = True,
) -> Implementation | None:
    """`needed` is for commands in which -I and -D have nothing but --source to apply to."""
    if path is None:
        if needed and (includes or defines):
            raise InputError("-I and -D apply to --source, which is not given")
        return None
    from sdslab.source import Source

    return Source(path, include=includes or (), define=defines or ())
