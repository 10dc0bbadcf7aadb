"""What to say of a name that nothing declares."""

import re

from emu.c import standard
from emu.c.errors import CompileError, Position, Unsupported
from emu.c.preprocessor import Preprocessor
from emu.c.prototypes import unmodelled_header


def header_hint(name: str, preprocessor: Preprocessor) -> str:
    mention = re.compile(rf"#define {name}\b|(typedef|extern|}})[^;\n]*\b{name}[;,\[]")
    for header, text in standard.HEADERS.items():
        if header not in preprocessor.headers and mention.search(text):
            return f"; #include <{header}>"
    return ""


def absent_headers(preprocessor: Preprocessor) -> str:
    return " or ".join(f"<{name}>" for name in dict.fromkeys(preprocessor.absent))


def undeclared_error(name: str, at: Position, preprocessor: Preprocessor) -> CompileError:
    header = unmodelled_header(name)
    # A pattern may catch a misspelling too, so it counts only with its header.
    if header and (
        header in preprocessor.headers or header in preprocessor.absent or not preprocessor.included
    ):
        return Unsupported(at, f"{name}, from <{header}>, is not supported")
    if name.startswith(("__builtin_", "__atomic_", "__sync_")):
        return Unsupported(at, f"{name} is not supported")
    hint = header_hint(name, preprocessor)
    if preprocessor.absent and not hint:
        headers = absent_headers(preprocessor)
        return Unsupported(
            at, f"{name} is not supported, if it comes from {headers}, which is not modelled"
        )
    if header and not hint:
        hint = f"; the one in <{header}> is not supported"
    return CompileError(at, f"{name} is not declared{hint}")
