"""The `run` command: a C program on one configuration or several."""

import sys
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer
from attrs import evolve
from typer.core import TyperCommand

from emu import get_target
from emu.c.errors import CompileError, SourceFile
from sdslab.cli import options
from sdslab.cli.options.axes import Axes
from sdslab.cli.options.programs import LimitOptions, ProgramInputs
from sdslab.config import Config
from sdslab.errors import InputError
from sdslab.inputs.text import legacy_literal, read_c
from sdslab.runner import Environment, Run
from sdslab.runner.trace import trace
from sdslab.source import Source
from sdslab.source.own_zmalloc import REQUEST as OWN_ZMALLOC
from sdslab.source.tree import Tree, search_path, server_folder
from sdslab.views.stepper import stepper_page
from sdslab.views.terminal import message
from sdslab.views.terminal.runs import Echo, show_runs

_LONGEST_READ = 1 << 16


class Command(TyperCommand):
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        """What follows -- is the program's. Click would take it for more files."""
        if "--" in args:
            end = args.index("--")
            # `run -- -odd.c` names a file, as it does for any command.
            if any(word == "-" or Path(word).suffix or Path(word).exists() for word in args[:end]):
                args = [
                    *args[:end],
                    *(part for word in args[end + 1 :] for part in ("--argv", word)),
                ]
        return super().parse_args(ctx, args)


def command(
    sources: Annotated[
        list[Path],
        typer.Argument(
            metavar="FILE... [-- ARG...]",
            help="Give the program's .c files, a file of statements with no main, or -"
            " for standard input. Whatever follows -- is passed to main as its"
            " arguments.",
        ),
    ],
    *,
    inputs: ProgramInputs,
    strict: Annotated[
        bool,
        typer.Option(
            "--strict",
            help="Exit with status 1 after a leak or a warning too, not only after an error.",
        ),
    ] = False,
    strict_alignment: Annotated[
        bool,
        typer.Option(
            "--strict-alignment",
            help="Stop at the first read or write through a misaligned pointer.",
        ),
    ] = False,
    limits: LimitOptions,
    encoding: options.Encoding = None,
    axes: Axes,
    source: options.SourceFile = None,
    include: options.Includes = None,
    define: options.Defines = None,
    page: options.Page = None,
    argv: Annotated[list[str] | None, typer.Option("--argv", hidden=True)] = None,
) -> None:
    """Run a C program on the emulated machine, and stop at its first memory error.

    To compare what it prints in several configurations, give --target, --allocator, --release or
    --headers several names with commas between them, or 'all'. A comment line in the file, such as
    '// sdslab: --target i386', sets their defaults.
    """
    for path in sources[1:]:
        if path.suffix not in (".c", ".h", ".C") and str(path) != "-":
            raise InputError(f"{path} is not a .c file; the program's arguments go after --")
    # `run *.c *.h` is a common habit, and a header is read by its #include.
    units = dict.fromkeys([sources[0], *(path for path in sources[1:] if path.suffix != ".h")])
    program, *others = (_read_source(path, encoding) for path in units)
    implementation = options.open_source(source, include, define, needed=False)
    if isinstance(implementation, Source) and OWN_ZMALLOC in program.text:
        implementation = implementation.on_own_zmalloc()
    axes = axes.with_defaults_from(program.text, own_source=bool(source))
    configs = axes.configurations(implementation)
    if strict_alignment:
        configs = [
            config._replace(target=evolve(get_target(config.target), misaligned="fault"))
            for config in configs
        ]
    is_free = sys.stdin is not None and Path("-") not in sources
    environment_for = partial(
        Environment,
        stdin=inputs.standard_input(_line_of_stdin if is_free else None),
        limits=limits.chosen(),
        argv=argv or (),
        files=inputs.contents(),
    )
    runs = run_and_show(
        [program, *others], configs, page, environment_for, include or (), define or ()
    )
    if any(run.status != 0 or (strict and (run.leaks or run.warnings)) for run in runs):
        raise typer.Exit(1)


def _line_of_stdin() -> bytes:
    return sys.stdin.buffer.readline(_LONGEST_READ)


def _read_source(path: Path, encoding: str | None) -> SourceFile:
    file = SourceFile("<stdin>" if str(path) == "-" else str(path), read_c(path, encoding))
    if at := legacy_literal(file):
        message(
            f"{at}: this literal is not UTF-8. Its bytes are used as they are, as a compiler"
            " would; --encoding names a code page to convert it from."
        )
    return file


def _link_tree(
    environment: Environment,
    server: Path,
    include: Sequence[Path],
    define: Sequence[str],
    files: list[SourceFile],
) -> list[SourceFile]:
    """Load the files that are the server's, here and in any second run. Return the driver's."""
    unlinked = environment.fresh

    def fresh() -> Environment:
        _link_tree(again := unlinked(), server, include, define, files)
        return again

    environment.fresh = partial(fresh)
    tree = Tree(environment.program, environment.lib.heap, server, include, define)
    return tree.load_its_own(files)


def run_and_show(
    files: list[SourceFile],
    configs: list[Config],
    page: Path | None,
    environment_for: Callable[..., Environment] = Environment,
    include: Sequence[Path] = (),
    define: Sequence[str] = (),
) -> list[Run]:
    if page and len(configs) > 2:
        raise InputError(f"a page holds one or two configurations, not {len(configs)}")
    runs, traces, is_alone = [], [], len(configs) == 1
    if server := server_folder(include):
        include = [*include, *search_path(server)]
    for config in configs:
        environment = environment_for(config, include=include, define=define)
        runtime, echo = environment.runtime, Echo(aside=not is_alone)
        show_so_far = partial(echo.catch_up, runtime.stdout, runtime.stderr)
        if is_alone or (sys.stdin and sys.stdin.isatty()):
            runtime.files.before_waiting = show_so_far
        try:
            driver = _link_tree(environment, server, include, define, files) if server else files
            if page:
                traces.append(trace(environment, *driver))
            runs.append(traces[-1].run if page else environment.run(*driver))
        except (CompileError, KeyboardInterrupt):
            show_so_far()
            raise
    show_runs(runs, echo)
    if page:
        options.write_file(page, stepper_page(Path(files[0].name).name, traces))
    return runs
