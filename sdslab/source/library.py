"""A user's own sds.c, run by the interpreter behind the interface of `sds.Library`."""

from collections.abc import Callable, Mapping, Sequence
from copy import copy
from pathlib import Path
from typing import Any

from attrs import evolve

from allocator import Heap
from emu import Fault, Struct
from emu.c.errors import CompileError, SourceFile
from emu.c.program import Program
from emu.c.runtime.limits import Limits
from emu.c.symbols import Routine, Variable
from emu.c.syntax.preprocessor import Includes
from emu.ctype import Array, CType, spell
from sds import MissingFunction
from sds.headers import header_style
from sdslab.errors import InputError
from sdslab.inputs.text import read_c
from sdslab.source import server_headers
from sdslab.source.calling import Calling
from sdslab.source.own_headers import EXTRA_HEADER, OwnHeaders
from sdslab.source.own_zmalloc import OwnZmalloc, with_own_headers

_ESSENTIAL = ("sdsnewlen", "sdsfree", "sdslen", "sdsavail")
_ACCESSORS = ("sdslen", "sdsavail", "sdsalloc")
_STEPS_PER_CALL = 20_000_000


def _sds_c_in(folder: Path) -> Path:
    """The folder may hold the file, or be the root of a server's tree."""
    in_tree = folder / "src" / "sds.c"
    return in_tree if in_tree.is_file() and not (folder / "sds.c").exists() else folder / "sds.c"


class Source:
    """An sds.c with its -I folders and -D macros. Give it to `Config(source=...)`."""

    def __init__(
        self, path: Path | str, *, include: Sequence[Path | str] = (), define: Sequence[str] = ()
    ) -> None:
        self.path = _sds_c_in(Path(path)) if Path(path).is_dir() else Path(path)
        self.name = str(self.path)
        self.include, self.define = [Path(folder) for folder in include], list(define)
        self.file = SourceFile(self.name, read_c(self.path))
        self.own_headers = OwnHeaders(self.file.text, [self.path.parent, *self.include])
        self.zmalloc_c = self.own_headers.find("zmalloc.c")
        self.uses_own_zmalloc = False

    def on_own_zmalloc(self) -> "Source":
        """The same, to be linked with the zmalloc.c of its tree and not with the stand-in."""
        if self.zmalloc_c is None:
            raise InputError(f"there is no zmalloc.c beside {self.name}, or in a -I folder")
        linked = copy(self)
        linked.uses_own_zmalloc = True
        return linked

    def load(self, heap: Heap, headers: str = "packed") -> "SourceLibrary":
        return SourceLibrary(heap, self, headers)


class SourceLibrary:
    """Every function that the source defines is a method, static ones included.

    With `headers="aligned"` the packed attribute is ignored.
    """

    def __init__(self, heap: Heap, source: Source | Path | str, headers: str = "packed") -> None:
        self.source = source = source if isinstance(source, Source) else Source(source)
        self.heap, self.machine = heap, heap.machine
        self.name, self.headers = source.name, header_style(headers)
        self.program = Program(self.machine, heap, Limits(steps=_STEPS_PER_CALL))
        self._runtime = self.program.runtime
        own = source.own_headers
        self.stand_in = server_headers.install(
            self.program, heap, own=own.allocators, sized=own.sized, checks_families=True
        )
        macros = [*server_headers.build_macros(heap), *source.define]
        self.own_zmalloc = None
        if source.zmalloc_c and source.uses_own_zmalloc:
            self.own_zmalloc = OwnZmalloc(self.program, source.zmalloc_c, self.includes(), macros)
        self._unit = unit = self.program.new_unit(
            self.includes(),
            macros,
            lenient=True,
            ignores_packed=lambda at: self.headers == "aligned",
        )
        try:
            if extra := own.find(EXTRA_HEADER):
                self.program.load_library(unit, SourceFile(str(extra), read_c(extra)))
            self.program.load_library(unit, source.file)
        except CompileError as error:
            raise own.explain(error) from None
        self._functions, self._prefix = self._find_functions()
        if lacking := [name for name in _ESSENTIAL if name not in self._functions]:
            raise InputError(f"{self.name} is not an SDS library: it has no {', '.join(lacking)}")
        self.functions = frozenset(self._functions)
        self._calling = Calling(self.name, self.program, self._noinit(), own.explain)
        self.structs = tuple(
            tag
            for tag in unit.tags.values()
            if isinstance(tag, Struct) and tag.fields and isinstance(tag.fields[-1].type, Array)
            if not tag.fields[-1].size
        )

    def includes(
        self, folders: Sequence[Path] = (), fallbacks: Mapping[str, str] = server_headers.FALLBACKS
    ) -> Includes:
        """How the source's headers are found, by the source or by a program that uses it."""
        includes = Includes(
            read=read_c,
            folders=[self.source.path.parent, *self.source.include, *folders],
            stand_ins=self.source.own_headers.stand_ins,
            fallbacks=fallbacks,
        )
        return with_own_headers(includes) if self.source.uses_own_zmalloc else includes

    def declarations(self) -> str:
        """C that declares the library under the usual names."""
        own = self.source.path.with_suffix(".h")
        lines = [f'#include "{own.name if own.is_file() else "sds.h"}"']
        if self._prefix:
            lines.append(f"typedef {spell(self._functions['sdsnewlen'].type.returns, 'sds')};")
            lines += [f"#define {name} {self._prefix}{name}" for name in self._functions]
        return "\n".join(lines)

    def _find_functions(self) -> tuple[dict[str, Routine], str]:
        """Redis's copy of hiredis puts a prefix on every name, and a fork may make macros of the
        accessors."""
        defined_here = self.program.linkage.library_functions
        prefixes = [
            name.removesuffix("sdsnewlen") for name in defined_here if name.endswith("sdsnewlen")
        ]
        prefix = min(prefixes, key=len, default="")
        for name in (prefix + accessor for accessor in _ACCESSORS):
            if name in self._unit.preprocessor.macros and name not in defined_here:
                wrapper = f"unsigned long long ({name})(char *s) {{ return {name}(s); }}"
                self.program.load_library(self._unit, SourceFile(self.name, wrapper, builtin=True))
        functions = {
            name.removeprefix(prefix): routine
            for name, routine in defined_here.items()
            if name.startswith(prefix)
        }
        return functions, prefix

    def __getattr__(self, name: str) -> Callable[..., Any]:
        if name not in vars(self).get("_functions", ()):
            raise MissingFunction(f"{vars(self).get('name')} does not define {name}")
        setattr(self, name, method := self._calling.method(name, self._functions[name]))
        return method

    def _noinit(self) -> Variable | None:
        names = (f"{self._prefix.upper()}SDS_NOINIT", "SDS_NOINIT")
        found = (self._unit.names.get(name) for name in names)
        return next((it for it in found if isinstance(it, Variable) and it.defined), None)

    def has(self, name: str) -> bool:
        return self._noinit() is not None if name == "SDS_NOINIT" else name in self._functions

    def arity(self, function: str) -> int:
        return len(self.parameters(function))

    def parameters(self, function: str) -> Sequence[CType]:
        return self._functions[function].type.parameters or ()

    def limit_steps(self, steps: int) -> None:
        """How many statements one call may run."""
        self._runtime.limits = evolve(self._runtime.limits, steps=steps)

    def definition(self, function: str) -> str:
        return str(self._functions[function].at)

    def location(self, fault: Fault | None = None) -> str | None:
        """The line that is running, or that faulted: in the .c file rather than a header."""
        site = fault.site if fault else self._runtime.stack.site()
        own = [frame for frame in site if frame.at.file is self.source.file] or site
        return str(own[0].at) if own else None
