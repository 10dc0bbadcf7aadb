"""Linking a driver against a server's tree, as a linker does against an archive of its objects.

The tree's files are libraries: a mistake in a function matters only if that function is called. A
function or variable that no given file defines is looked for in the others, when it is first used.
"""

import re
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path

from allocator import Heap
from emu.c.errors import SourceFile
from emu.c.program import Program
from emu.c.symbols import Routine, Variable
from emu.c.syntax.preprocessor import Includes
from sdslab.inputs.text import read_c
from sdslab.source import server_headers

_MARKS = ("zmalloc.h", "server.h")
# The bundled libraries whose headers the server's files include by their bare names.
_DEPENDENCIES = ("fpconv", "fast_float", "hdr_histogram", "xxhash")
_WITHOUT_DEPENDENCIES = {
    "fpconv_dtoa.h": "int fpconv_dtoa(double, char *);",
    "fast_float_strtod.h": "double fast_float_strtod(const char *, char **);",
    "hdr_histogram.h": "struct hdr_histogram;",
}
# The stand-in allocator serves unless zmalloc.c is named, and the tools are programs of their own.
_NOT_SEARCHED = re.compile(r"zmalloc\.c|.*-.*")
_START_OF_DEFINITION = r"(?m)^(?!static|extern|typedef|return)[A-Za-z_][\w \t*]*[ \t*]"


def server_folder(folders: Sequence[Path]) -> Path | None:
    """The src/ of a Redis or Valkey tree, if one of the folders is that or the tree's root."""
    candidates = (each for folder in folders for each in (folder, folder / "src"))
    is_server = (it for it in candidates if all((it / name).is_file() for name in _MARKS))
    return next(is_server, None)


def search_path(source: Path) -> list[Path]:
    """Where the server's Makefile has the compiler look for headers."""
    return [source, *(source / ".." / "deps" / name for name in _DEPENDENCIES)]


class Tree:
    """`source` is its src/, `folders` are searched for headers, and `defines` are the -D macros."""

    def __init__(
        self,
        program: Program,
        heap: Heap,
        source: Path,
        folders: Sequence[Path],
        defines: Sequence[str],
    ) -> None:
        self._program, self._source = program, source
        self._defines = [*server_headers.build_macros(heap), *defines]
        fallbacks = {**_WITHOUT_DEPENDENCIES, **server_headers.STAND_INS}
        self._includes = Includes(read=read_c, folders=folders, fallbacks=fallbacks)
        self._loaded = set[str]()
        self._sought = set[str]()
        program.linker.find_function = self._find_function
        program.runtime.find_variable = self._find_variable

    def load_its_own(self, files: Sequence[SourceFile]) -> list[SourceFile]:
        """Load those that are the tree's, and return the driver's. A driver that was saved among
        the tree's files is the first."""
        folder = self._source.resolve()
        outside = [it for it in files if Path(it.name).resolve().parent != folder]
        driver = outside or [files[0]]
        for file in files:
            if file not in driver:
                self.load(file)
        return driver

    def load(self, file: SourceFile) -> None:
        self._loaded.add(Path(file.name).name)
        unit = self._program.new_unit(self._includes, self._defines, lenient=True)
        self._program.load_library(unit, file)

    @cached_property
    def _files(self) -> list[SourceFile]:
        paths = [
            it for it in sorted(self._source.glob("*.c")) if not _NOT_SEARCHED.fullmatch(it.name)
        ]
        return [SourceFile(str(path), read_c(path)) for path in paths]

    def _definition(self, name: str, ending: str) -> tuple[SourceFile, str] | None:
        if name in self._sought:
            return None
        self._sought.add(name)
        pattern = re.compile(rf"{_START_OF_DEFINITION}{name}\s*{ending}")
        for file in self._files:
            is_new = Path(file.name).name not in self._loaded
            if is_new and name in file.text and (found := pattern.search(file.text)):
                return file, found[0]
        return None

    def _find_function(self, routine: Routine) -> None:
        # A modelled release's SDS need not agree with the sds.h that the tree's files include.
        is_own_sds = Path(routine.at.file.name).name == "sds.h"
        is_wanted = is_own_sds or routine.name not in self._program.natives
        if is_wanted and (found := self._definition(routine.name, r"\([^;{]*\)\s*\{")):
            self.load(found[0])

    def _find_variable(self, variable: Variable) -> None:
        if found := self._definition(variable.name, r"(\[[^;=\n]*\])?\s*[;=]"):
            file, definition = found
            if definition.endswith("=") or not variable.type.size:
                self.load(file)
            else:  # It starts as zeros, so `server` does not need all of server.c.
                variable.defined = True
