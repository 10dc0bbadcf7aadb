from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

import typer
from attrs import evolve

from emu import get_target
from emu.c.errors import SourceFile
from emu.c.runtime import Limits
from sdslab.cli import options
from sdslab.config import Config
from sdslab.errors import InputError
from sdslab.files import check_destination
from sdslab.inputs.text import legacy_literal, read_c
from sdslab.runner import Environment, Run
from sdslab.runner.trace import trace
from sdslab.sizes import parse_size
from sdslab.views.runs import show_runs
from sdslab.views.stepper import stepper_page
from sdslab.views.terminal import message

_DEFAULT_LIMITS = Limits()


def command(
    file: Annotated[Path, typer.Argument(help="A C program, or bare statements; - is stdin.")],
    strict: Annotated[
        bool, typer.Option("--strict", help="Exit 1 on a leak or warning too.")
    ] = False,
    strict_alignment: Annotated[
        bool, typer.Option("--strict-alignment", help="Fault on a misaligned access.")
    ] = False,
    max_steps: Annotated[
        int, typer.Option(min=1, metavar="N", help="Stop after this many statements.")
    ] = _DEFAULT_LIMITS.steps,
    max_output: Annotated[
        str, typer.Option(metavar="SIZE", help="Stop after this much output.")
    ] = "1MiB",
    encoding: options.Encoding = None,
    target: options.Targets = None,
    allocator: options.Allocators = None,
    release: options.Releases = None,
    headers: options.Headers = None,
    source: options.SourceFile = None,
    include: options.Includes = None,
    define: options.Defines = None,
    page: options.Page = None,
) -> None:
    """Run a C program on the emulated machine.

    The four axes take comma lists and 'all', and then it shows where the outputs differ. A comment
    line '// sdslab: --target i386' in the file sets defaults for them.
    """
    program = SourceFile("<stdin>" if str(file) == "-" else str(file), read_c(file, encoding))
    if at := legacy_literal(program):
        message(
            f"{at}: this literal is not UTF-8. Its bytes are used as they are, as a compiler"
            " would; --encoding names a code page to convert it from."
        )
    implementation = options.open_source(source, include, define, needed=False)
    axes = options.with_defaults_from(
        program.text, target, allocator, release, headers, own_source=bool(source)
    )
    configs = options.configurations(*axes, source=implementation)
    if strict_alignment:
        configs = [
            config._replace(target=evolve(get_target(config.target), misaligned="fault"))
            for config in configs
        ]
    if page:
        check_destination(page, [file, source])
    limits = Limits(steps=max_steps, output=parse_size(max_output, "--max-output"))
    runs = run_and_show(program, configs, page, include or (), define or (), limits)
    if any(run.status != 0 or (strict and (run.leaks or run.warnings)) for run in runs):
        raise typer.Exit(1)


def run_and_show(
    program: SourceFile,
    configs: list[Config],
    page: Path | None,
    include: Sequence[Path] = (),
    define: Sequence[str] = (),
    limits: Limits | None = None,
) -> list[Run]:
    if page and len(configs) > 2:
        raise InputError(f"a page holds one or two configurations, not {len(configs)}")
    environments = (Environment(c, include=include, define=define, limits=limits) for c in configs)
    if page is None:
        show_runs(runs := [environment.run(program) for environment in environments])
        return runs
    traces = [trace(environment, program) for environment in environments]
    show_runs(runs := [each.run for each in traces])
    options.write_page(page, stepper_page(Path(program.name).name, traces))
    return runs
