"""A configuration made ready for C: a program, its headers, and the SDS that it calls."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from emu import Fault
from emu.c import standard
from emu.c.errors import Site, SourceFile
from emu.c.preprocessor import Includes
from emu.c.program import Program
from emu.c.runtime import Limits
from emu.c.unit import Unit
from emu.c.values import Object
from sds import RELEASES, Library
from sds.releases import missing
from sdslab.config import Config
from sdslab.inputs.text import read_c
from sdslab.runner import meters
from sdslab.runner.sds_header import Bridge, header_text
from sdslab.source import SourceLibrary, server_headers

_PRELUDE = [*standard.HEADERS, "sds.h", "zmalloc.h", "sdslab.h"]


class Run(NamedTuple):
    """`status` is None after a fault."""

    config: Config
    stdout: bytes
    stderr: bytes
    status: int | None
    fault: Fault | None
    leaks: list[Object]
    warnings: list[tuple[str, Site]]
    misaligned_accesses: int


class Environment:
    def __init__(
        self,
        config: Config,
        *,
        include: Sequence[Path] = (),
        define: Sequence[str] = (),
        limits: Limits | None = None,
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
            server_headers.install(self.program, heap)
            fallbacks["sds.h"] = header_text(lib, Bridge(self.program, lib).noinit)
            fallbacks |= server_headers.STAND_INS
            self._includes = Includes(read=read_c, folders=include, fallbacks=fallbacks)
        self.runtime = self.program.runtime
        self.runtime.limits = limits or Limits()
        self.meters = meters.Meters(heap)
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

    def run(self, file: SourceFile) -> Run:
        main = self.program.load_main(self.new_unit, file, self.prelude)
        outcome, runtime = self.program.run(main), self.runtime
        return Run(
            self.config,
            bytes(runtime.stdout),
            bytes(runtime.stderr),
            *outcome,
            list(runtime.warnings),
            self.machine.misaligned_accesses,
        )


def run_c(text: str, config: Config | None = None, *, name: str = "program.c") -> Run:
    """Run C source. A fault is in the result; C that cannot be run raises CompileError."""
    return Environment(config or Config()).run(SourceFile(name, text))
