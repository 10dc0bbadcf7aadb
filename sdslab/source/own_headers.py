"""A tree's own copies of the headers that stand-ins replace: what to take from them, and what to
say when something that was not taken is missed."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from emu.c.errors import CompileError
from sdslab.inputs.text import read_c
from sdslab.source.allocation import FUNCTION_NAME
from sdslab.source.server_headers import (
    BUILD_MACROS,
    FALLBACKS,
    LIBC_ALLOCATORS,
    STAND_INS,
    overridable,
)

# A file of this name, beside the source or in a -I folder, is read before the source.
EXTRA_HEADER = "sdslab_extra.h"

_LITERAL_OR_COMMENT = re.compile(
    r"""("(?:\\.|[^"\\\n])*"|'(?:\\.|[^'\\\n])*')|/\*.*?\*/|//[^\n]*""", re.S
)
_DIRECTIVE = re.compile(r"^[ \t]*#[ \t]*(\w+)[ \t]*(\w*)(.*)", re.M)
_INCLUDE = re.compile(r"""#[ \t]*include[ \t]*["<]([^">]+)""")
_PROTOTYPE = re.compile(r"\b(void\s*\*|void\s|size_t\s)\s*(\w+)\s*\(([^()=]*)\)")
_NAME = re.compile(r"[A-Za-z_]\w*")
_NUMBER = re.compile(r"\s+\(?\d\w*\)?\s*")
_IS_MISSING = re.compile(r"\b(\w+) is (?:not declared|called, but is not defined)")


def _code(text: str) -> str:
    """C without its comments, and with each directive on one line."""
    joined = re.sub(r"\r\n?", "\n", text).replace("\\\n", " ")
    return _LITERAL_OR_COMMENT.sub(lambda match: match[1] or " ", joined)


def _plain_parameter(parameter: str) -> str:
    """A parameter's type without the names that only the real header would declare."""
    is_size = "size_t" in _NAME.findall(parameter)
    if "*" in parameter:
        return "size_t *" if is_size else "const void *"
    if parameter.strip() in ("void", "..."):
        return parameter
    return "size_t" if is_size else "int"


def _macros(code: str, wanted: set[str]) -> str:
    """The definitions of the wanted macros, each inside the conditionals that surround it."""
    kept, conditionals = list[str](), list[list[str]]()
    for match in _DIRECTIVE.finditer(code):
        line, directive, name = match[0], match[1], match[2]
        if directive in ("if", "ifdef", "ifndef"):
            conditionals.append([line])
        elif directive in ("elif", "else") and conditionals:
            conditionals[-1].append(line)
        elif directive == "endif" and conditionals:
            conditionals.pop()
        elif directive == "define" and name in wanted:
            opening = [branch for conditional in conditionals for branch in conditional]
            kept += [*opening, overridable(line), *["#endif"] * len(conditionals)]
    return "\n".join([*kept, ""])


class OwnHeaders:
    """`stand_ins` are the usual ones, with the tree's prototypes and the macros that it uses."""

    def __init__(self, text: str, folders: Sequence[Path]) -> None:
        self._folders = folders
        self._included: dict[str, Path | None] = {}
        self._replaced: dict[str, str] = {}
        self._asked_for: dict[str, None] = {}  # the stand-ins that the source itself includes
        self._used = set[str]()
        self._follow(_code(text))
        self.allocators: list[str] = []
        self.sized: list[str] = []
        self.stand_ins = STAND_INS | {name: self._adapted(name) for name in self._replaced}

    def find(self, name: str) -> Path | None:
        return next((path for it in self._folders if (path := it / name).is_file()), None)

    def _follow(self, code: str, *, is_read: bool = True) -> None:
        """Note the names in what the interpreter will read, and the headers that it will not."""
        if is_read:
            self._used.update(_NAME.findall(code))
        for name in _INCLUDE.findall(code):
            if is_read and name in STAND_INS:
                self._asked_for[name] = None
            if name in self._included:
                continue
            path = self._included[name] = self.find(name)
            if name in STAND_INS:
                self._follow(STAND_INS[name], is_read=False)
                if path:
                    self._replaced[name] = _code(read_c(path))
            elif path:
                self._follow(_code(read_c(path)))
            elif name == "sdsalloc.h":
                self._follow(FALLBACKS[name])

    def _adapted(self, name: str) -> str:
        code, stand_in = self._replaced[name], STAND_INS[name]
        additions = list(self._prototypes(code)) if name == "zmalloc.h" else []
        for function in self.allocators if additions else ():
            stand_in = re.sub(rf"(?m)^.*\b{function}\(.*\);$", "", stand_in)
        if name.endswith("alloc.h") and name != "zmalloc.h":
            pattern = rf"\b(\w+_({'|'.join(LIBC_ALLOCATORS)}))\s*\("
            pairs = dict(re.findall(pattern, code))
            additions = [overridable(f"#define {own} {usual}") for own, usual in pairs.items()]
        return "\n".join([_macros(code, self._wanted_macros(code)), stand_in, *additions])

    def _wanted_macros(self, code: str) -> set[str]:
        """Those that the source uses and that no stand-in has; and plain numbers in any case."""
        bodies: dict[str, str] = {}
        for directive, name, body in _DIRECTIVE.findall(code):
            if directive == "define":
                bodies[name] = bodies.get(name, "") + body
        supplied = {*_NAME.findall(" ".join(STAND_INS.values()))}
        wanted, pending = set[str](), list(self._used & bodies.keys())
        while pending:
            name = pending.pop()
            is_ours = name in supplied and not _NUMBER.fullmatch(bodies[name])
            if name not in wanted and not is_ours and name not in BUILD_MACROS:
                wanted.add(name)
                pending += bodies.keys() & _NAME.findall(bodies[name])
        return wanted

    def _prototypes(self, code: str) -> Iterator[str]:
        for declaration in _DIRECTIVE.sub("", code).split(";"):
            found = _PROTOTYPE.search(declaration)
            parts = FUNCTION_NAME.fullmatch(found[2]) if found else None
            if not found or not parts or found[2] in self.allocators:
                continue
            returns, name, parameters = found.groups()
            # Names such as zmalloc_set_oom_handler and zmalloc_get_rss fit the pattern too.
            if ("*" in returns) == (parts["verb"] == "free") or "size_t" in returns:
                continue
            self.allocators.append(name)
            if "alloc_size" in declaration:
                self.sized.append(name)
            yield f"{returns} {name}({', '.join(map(_plain_parameter, parameters.split(',')))});"

    def explain(self, error: CompileError) -> CompileError:
        """The same error with its cure, if a stand-in may be to blame."""
        missing = _IS_MISSING.search(error.message)
        on_line = _NAME.findall(_code(error.at.text)) if error.at else []
        suspects = [missing[1]] if missing else on_line
        for name in suspects:
            for header, code in self._replaced.items():
                declares = re.search(rf"(?m)(?:define\s+|[\w*}}][ \t*]+)\b{name}\b\s*[(;\[ ]", code)
                if declares and (missing or self._only_in_own(name, header)):
                    where = f"{self._included[header]}, which a stand-in replaces"
                    return self._with_cure(error, name, f"{name} is from {where}")
        absent = [name for name in self._asked_for if not self._included[name]]
        if not missing or not absent or missing[1].startswith("__"):
            return error
        reason = f"If {missing[1]} is from {' or '.join(absent)}, the stand-in for that lacks it"
        return self._with_cure(error, missing[1], reason)

    def _only_in_own(self, name: str, header: str) -> bool:
        """Whether this may be a type or constant of the real header, rather than a common word."""
        code = self._replaced[header]
        declared = rf"(?:typedef[^;]*|define\s+|struct\s+|enum\s+|}}\s*)\b{name}\s*[;({{ ]"
        return bool(re.search(declared, code)) and name not in _NAME.findall(self.stand_ins[header])

    @staticmethod
    def _with_cure(error: CompileError, name: str, reason: str) -> CompileError:
        is_call = "is called" in error.message or (error.at and f"{name}(" in error.at.text)
        macro = f"{name}(...)=..." if is_call else f"{name}=..."
        cure = f"give -D '{macro}', or define it in a file {EXTRA_HEADER} beside the source"
        return CompileError(error.at, f"{error.message}. {reason}: {cure}")
