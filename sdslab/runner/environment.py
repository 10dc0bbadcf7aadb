"""A configuration made ready for C: a program, its headers, and the SDS that it calls."""

from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

from emu import Fault
from emu.c.errors import Site, SourceFile
from emu.c.libc.library import PRELUDE
from emu.c.program import Program
from emu.c.runtime.files import Input
from emu.c.runtime.limits import Limits
from emu.c.runtime.values import Object
from emu.c.sema.context import Unit
from emu.c.syntax.preprocessor import Includes
from sds import RELEASES, Library
from sds.releases import missing
from sdslab.config import Config
from sdslab.inputs.text import read_c
from sdslab.runner import meters
from sdslab.runner.sds_header import Bridge, header_text
from sdslab.source import SourceLibrary, server_headers

_PRELUDE = [*PRELUDE, "sds.h", "zmalloc.h", "sdslab.h"]


class _Results(NamedTuple):
    config: Config
    stdout: bytes
    stderr: bytes
    status: int | None
    fault: Fault | None
    leaks: list[Object]
    warnings: list[tuple[str, Site]]
    misaligned_accesses: int


class Run(_Results):
    """`status` is None after a fault. `notes` say where the emulator was not like a real host."""

    notes: Sequence[tuple[str, Site]] = ()


class Environment:
    """`argv` follows the program's name. `files` are those that `fopen` finds."""

    def __init__(
        self,
        config: Config,
        *,
        include: Sequence[Path] = (),
        define: Sequence[str] = (),
        limits: Limits | None = None,
        stdin: bytes | str | Input = b"",
        argv: Sequence[str] = (),
        files: Mapping[str, bytes] | None = None,
    ) -> None:
        self.config, self.lib = config, config.build()
        lib, heap = self.lib, self.lib.heap
        self.machine, self._defines = lib.machine, [*server_headers.build_macros(heap), *define]
        self.prelude = "".join(f"#include <{name}>\n" for name in _PRELUDE)
        fallbacks = {**server_headers.FALLBACKS, "sdslab.h": meters.HEADER}
        if isinstance(lib, SourceLibrary):
            self.program, self._includes = lib.program, lib.includes(include, fallbacks)
            self.prelude = self.prelude.replace("#include <sds.h>", lib.declarations())
        else:
            assert isinstance(lib, Library)
            self.program = Program(lib.machine, heap)
            server_headers.install(self.program, heap, lib.release)
            fallbacks["sds.h"] = header_text(lib, Bridge(self.program, lib).noinit)
            fallbacks |= server_headers.STAND_INS
            self._includes = Includes(read=read_c, folders=include, fallbacks=fallbacks)
        self.runtime = self.program.runtime
        self.runtime.limits = limits = limits or Limits()
        self.runtime.stack.max_depth = limits.depth
        stdin = stdin if isinstance(stdin, Input) else Input(_encoded(stdin))
        self.runtime.files.supply(stdin, files or {})
        # Another with the same inputs, in which nothing has run yet.
        self.fresh = partial(
            Environment,
            config,
            include=include,
            define=define,
            limits=limits,
            stdin=stdin,
            argv=argv,
            files=files,
        )
        self._argv = [_encoded(word) for word in argv]
        self.meters = meters.Meters(heap, self.runtime)
        self.program.natives["heap_bytes_read"] = self.meters.heap_bytes_read
        self.program.natives["heap_allocations"] = self.meters.heap_allocations

    def new_unit(self) -> Unit:
        # With --headers aligned, a user's sds.h must lose its attribute as their sds.c did.
        return self.program.new_unit(
            self._includes,
            self._defines,
            ignores_packed=lambda at: (
                self.config.headers == "aligned" and Path(at.file.name).name == "sds.h"
            ),
            explain_missing=self._explain_missing,
        )

    def _explain_missing(self, name: str) -> str | None:
        if not any(release.has(name) for release in RELEASES.values()):
            return None
        if self.lib.has(name):
            return f'{name} is not declared; #include "sds.h"'
        return str(missing(name, self.lib.name))

    def run(self, file: SourceFile, *more_files: SourceFile) -> Run:
        main = self.program.load_main(self.new_unit, file, self.prelude, *more_files)
        outcome, runtime = self.program.run(main, self._argv), self.runtime
        run = Run(
            self.config,
            bytes(runtime.stdout),
            bytes(runtime.stderr),
            *outcome,
            list(runtime.warnings),
            self.machine.misaligned_accesses,
        )
        run.notes = list(runtime.notes)
        return run


def _encoded(text: bytes | str) -> bytes:
    return text.encode(errors="surrogateescape") if isinstance(text, str) else text


def run_c(
    text: str,
    config: Config | None = None,
    *,
    name: str = "program.c",
    stdin: bytes | str = b"",
    argv: Sequence[str] = (),
    files: Mapping[str, bytes] | None = None,
) -> Run:
    """Run C source. A fault is in the result; C that cannot be run raises CompileError."""
    environment = Environment(config or Config(), stdin=stdin, argv=argv, files=files)
    return environment.run(SourceFile(name, text))
