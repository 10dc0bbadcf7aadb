"""The `sdslab` command. Each subcommand is a module here with a function called `command`."""

import io
import os
import sys
from collections.abc import Sequence
from importlib import import_module
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from emu import Fault, UnknownName
from emu.c.errors import CompileError
from sds import MissingFunction
from sdslab.cli.groups import spread
from sdslab.cli.streams import hiding_passwords, without_passwords
from sdslab.errors import InputError
from sdslab.files import guarding
from sdslab.views.terminal import message

__all__ = ["main"]

# By whom they are for, each with its line in the help.
_GROUPS = {
    "For anyone who wonders how Redis stores a string": {
        "overhead": "Show what strings cost, and where their bytes go.",
        "show": "Show every byte of the block that holds one string.",
        "layout": "Show the limits of each SDS header, and Redis's structs.",
        "classes": "List the sizes that an allocator rounds requests up to.",
        "releases": "List the rules in which Redis and Valkey releases differ.",
    },
    "For operators who need to know what their data costs": {
        "doctor": "Explain why a running server uses the memory that it does.",
        "rdb": "Price a dump, and try other settings and releases on it.",
        "estimate": "Price any number of keys from a template, with no file.",
        "redis": "Run Redis commands, and explain the blocks behind a key.",
    },
    "For maintainers of SDS": {
        "check": "Test an SDS implementation for overflows and wrong sizes.",
        "diff": "List the lengths at which two SDS implementations differ.",
    },
    "For teachers and students of C": {
        "run": "Run a C program, and stop at its first memory error.",
        "repl": "Type C a line at a time, and watch the bytes change.",
        "lesson": "List, run or export the lessons.",
        "playground": "Edit, run and step through C and Redis in a browser.",
    },
}
COMMANDS = tuple(name for group in _GROUPS.values() for name in group)


class _Grouped(TyperGroup):
    def format_commands(self, ctx: Any, formatter: Any) -> None:
        longest = max(map(len, COMMANDS))
        for title, commands in _GROUPS.items():
            with formatter.section(title):
                formatter.write_dl([(name.ljust(longest), line) for name, line in commands.items()])


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"sdslab {version('sdslab')}")
        raise typer.Exit


def _top(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """A byte-level emulator of 32- and 64-bit memory, with a jemalloc-style allocator and Redis's
    strings (Simple Dynamic Strings, or SDS) on raw addresses.

    Start with 'sdslab overhead'. 'sdslab COMMAND --help' explains each command.
    """


def main(arguments: Sequence[str] | None = None) -> None:
    """Exit with 0 if all is fine, 1 on a fault or a finding, 2 on bad usage or input."""
    arguments = list(sys.argv[1:] if arguments is None else arguments)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    with hiding_passwords(arguments), guarding():
        _run(arguments)


def _needed(first: str) -> Sequence[str]:
    """Importing only the command that runs keeps start-up short. A shell's completion needs all."""
    if first in ("-h", "--help", "--version"):
        return ()
    return [first] if first in COMMANDS else COMMANDS


def _run(arguments: list[str]) -> None:
    app = typer.Typer(
        cls=_Grouped,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    app.callback()(_top)
    for name in _needed(arguments[0] if arguments else ""):
        module = import_module(f"sdslab.cli.{name}")
        app.command(name, cls=getattr(module, "Command", None))(spread(module.command))
    try:
        try:
            app(arguments or ["--help"], prog_name="sdslab")
        finally:
            sys.stdout.flush()
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(1)
    except (InputError, UnknownName, MissingFunction, CompileError) as error:
        message(without_passwords(f"sdslab: {error}"))
        sys.exit(2)
    except OSError as error:
        message(f"sdslab: {f'{error.filename}: ' if error.filename else ''}{error.strerror}")
        sys.exit(2)
    except Fault as fault:
        message(f"sdslab: {fault}")
        sys.exit(1)
