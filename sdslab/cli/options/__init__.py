"""The options that commands share, so that they mean the same everywhere.

A command takes a whole group, such as `Axes`, as one keyword parameter: see `groups.spread`.
"""

from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from attrs import frozen

from sdslab.config import Config, Implementation
from sdslab.errors import InputError
from sdslab.files import write_atomically
from sdslab.views.data import Format
from sdslab.views.terminal import message

if TYPE_CHECKING:
    from sdslab.inputs.redis_conf import ConfigFile

Output = Annotated[
    Format,
    typer.Option(
        "--format",
        case_sensitive=False,
        help="Print tables for people, or JSON or CSV for programs.",
    ),
]
SourceFile = Annotated[
    Path | None,
    typer.Option(
        "--source",
        metavar="SDS.C",
        help="Run your own sds.c in the emulator, instead of a built-in release.",
    ),
]
Includes = Annotated[
    list[Path] | None,
    typer.Option(
        "-I", metavar="DIR", help="Look for C header files in DIR, as a compiler's -I does."
    ),
]
Defines = Annotated[
    list[str] | None,
    typer.Option("-D", metavar="NAME[=VALUE]", help="Define a C macro, as a compiler's -D does."),
]
Append = Annotated[
    str | None,
    typer.Option(
        "--append",
        metavar="CHUNK",
        help="Build each string by appending CHUNK bytes at a time, instead of creating it whole.",
    ),
]
Encoding = Annotated[
    str | None,
    typer.Option(
        "--encoding",
        metavar="NAME",
        help="Read the input in this text encoding, such as cp1252. UTF-8 and UTF-16 are"
        " recognised without it.",
    ),
]
Page = Annotated[
    Path | None,
    typer.Option(
        "--html",
        metavar="OUT.HTML",
        help="Also write the result as a web page, in one file that works offline.",
    ),
]
Top = Annotated[
    int,
    typer.Option(
        metavar="N",
        min=0,
        max=10_000,
        help="Show this many rows in the tables of prefixes and biggest keys.",
    ),
]


@frozen(kw_only=True, slots=False)
class ServerSettings:
    """The parameters of a server that change sizes."""

    settings: Annotated[
        list[str] | None,
        typer.Option(
            "--set",
            metavar="NAME=VALUE",
            help="Change a server setting, named as in CONFIG SET. You can repeat the option.",
        ),
    ] = None
    config_file: Annotated[
        Path | None,
        typer.Option(
            "--config",
            metavar="REDIS.CONF",
            help="Read the server's settings from this redis.conf.",
        ),
    ] = None
    cluster: Annotated[
        bool | None,
        typer.Option(
            "--cluster/--no-cluster",
            help="Treat the server as a cluster node, as --set cluster-enabled=yes does."
            " With a server's URL, also read every other primary of its cluster.",
            show_default=False,
        ),
    ] = None

    @cached_property
    def _from_file(self) -> "ConfigFile | None":
        """It may be a pipe, which can be read only once."""
        if self.config_file is None:
            return None
        from sdslab.inputs.redis_conf import read_config

        found = read_config(self.config_file)
        for remark in found.remarks:
            message(f"Note: {remark}")
        if not found.settings:
            message(
                f"Note: {self.config_file} has none of the settings that sdslab models, so the"
                " defaults apply"
            )
        return found

    @property
    def files(self) -> list[Path]:
        """The conf and every file that it includes."""
        return list(self._from_file.files) if self._from_file else []

    def pairs(self) -> list[tuple[str, str]]:
        """(name, value) in the order to apply them: the file's, those of --set, then --cluster."""
        pairs = list(self._from_file.settings) if self._from_file else []
        for setting in self.settings or ():
            name, equals, value = setting.partition("=")
            if not equals or not name.strip():
                raise InputError(f"--set takes NAME=VALUE, not {setting!r}")
            pairs.append((name.strip().lower(), value.strip()))
        if self.cluster is not None:
            pairs.append(("cluster-enabled", "yes" if self.cluster else "no"))
        return pairs


def items(given: list[str] | None) -> list[str]:
    """What a repeatable option was given, split at its commas."""
    return [item.strip() for item in ",".join(given).split(",")] if given else []


def write_file(path: Path, text: str) -> None:
    write_atomically(path, text)
    message(f"Wrote {path}")


def only(configs: list[Config], what: str) -> Config:
    if len(configs) > 1:
        raise InputError(
            f"{what} takes one configuration, not {len(configs)}; give a single name to each"
            " of --target, --allocator, --release and --headers"
        )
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
            raise InputError("-I and -D apply only to the C file that you name with --source")
        return None
    from sdslab.source import Source

    return Source(path, include=includes or (), define=defines or ())
