"""A tree's own zmalloc.c, loaded in place of the stand-in and run on the emulated allocator."""

from collections.abc import Sequence
from pathlib import Path

from attrs import evolve

from emu.c.errors import SourceFile
from emu.c.program import Program
from emu.c.symbols import Routine
from emu.c.syntax.preprocessor import Includes
from sdslab.inputs.text import read_c

# A program with this line asks `sdslab run --source` for the tree's zmalloc.c, as reproducers do.
REQUEST = "// sdslab uses the zmalloc.c beside --source"

_OWN = ("zmalloc.h", "config.h")
# For a zmalloc.c that came without its header. The usual stand-in's prototypes would clash.
_BARE_HEADER = """
    #include <jemalloc.h>
    #ifdef HAVE_MALLOC_SIZE
    #define zmalloc_size(block) malloc_usable_size(block)
    #define zmalloc_usable_size(block) malloc_usable_size(block)
    #endif
"""
_MACROS = ("zmalloc_size", "zmalloc_usable_size")


def with_own_headers(includes: Includes) -> Includes:
    """The tree's zmalloc.h and config.h come first. Their stand-ins serve if it lacks them."""
    stand_ins = dict(includes.stand_ins)
    fallbacks = {**includes.fallbacks, **{name: stand_ins.pop(name) for name in _OWN}}
    return evolve(includes, stand_ins=stand_ins, fallbacks=fallbacks)


class OwnZmalloc:
    """`functions` are the ones that it exports. Where zmalloc.h renames one, as Valkey's does
    `zfree`, it is listed under the usual name."""

    def __init__(
        self, program: Program, path: Path, includes: Includes, macros: Sequence[str]
    ) -> None:
        self.file = SourceFile(str(path), read_c(path))
        includes = evolve(includes, fallbacks={**includes.fallbacks, "zmalloc.h": _BARE_HEADER})
        # Older headers know only glibc's own macro for a libc that has malloc_usable_size.
        glibc = ["__GLIBC__=2"] if "USE_MALLOC_USABLE_SIZE" in macros else []
        unit = program.new_unit(includes, [*macros, *glibc], lenient=True)
        program.load_library(unit, self.file)
        defined, linkage = unit.preprocessor.macros, program.linkage
        for name in _MACROS:
            if name in defined and name not in linkage.library_functions:
                wrapper = f"size_t ({name})(void *block) {{ return {name}(block); }}"
                program.load_library(unit, SourceFile(self.file.name, wrapper, builtin=True))
        usual = {
            macro.body[0].text: name
            for name, macro in defined.items()
            if name.startswith("z") and len(macro.body) == 1
        }
        self.functions: dict[str, Routine] = {
            usual.get(name, name): routine
            for name, routine in linkage.library_functions.items()
            if linkage.symbols.get(name) is routine
        }
