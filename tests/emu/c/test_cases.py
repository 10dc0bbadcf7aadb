"""Small programs. NAME.out is what gcc's build prints, and NAME.in is the standard input. One with
no .out has a mistake, on the line marked `// fault here`."""

import re
from pathlib import Path

import pytest

from emu.c.errors import CompileError, SourceFile
from sdslab.config import Config
from sdslab.runner import Environment
from sdslab.views.text.diagnostics import run_lines

CASES = sorted((Path(__file__).parent / "cases").glob("*.c"))
MISTAKES = {
    "compare-unrelated": "warning: comparing pointers into different objects",
    "ctype-negative": "warning: isalpha is given -61, which is negative and not EOF",
    "free-advanced": "invalid free",
    "free-then-next": "use after free",
    "heap-off-by-one": "asked for 20, the allocator gave 24",
    "incompatible-pointer": "warning: incompatible pointer types: int * becomes long *",
    "jump-to-neighbour": "past the end of the variable first",
    "malloc-counts-bytes": "asked for 2, the allocator gave 8",
    "member-index": "past the end of the member marks",
    "member-strcpy": "past the end of the member name",
    "misaligned-field": "warning: misaligned read of uint32_t",
    "missing-return": "the result of sign, which returned none",
    "no-terminator": "past the end of the variable word",
    "pointer-before-start": "warning: a pointer is formed 4 bytes before",
    "pointer-far-outside": "warning: a pointer is formed 384 bytes past",
    "qsort-never-negative": "element 1 greater than element 3, but element 3 equal to element 1",
    "qsort-one-star-short": "are read as a string",
    "realloc-in-place": "was passed to realloc before this read",
    "realloc-moved": "use after free",
    "returned-local": "error: dangling pointer",
    "row-overrun": "past the end of the row",
    "scanf-overflow": "past the end of the variable name",
    "scanf-without-ampersand": "is an & missing?",
    "sizeof-pointer": "just past the end of the block",
    "sizeof-shadowed-typedef": "just past the end of the block",
    "sprintf-into-its-argument": "which is also an argument",
    "stack-off-by-one": "past the end of the variable values",
    "strict-aliasing": "is declared as int, but is written as float",
    "strlen-without-terminator": (
        "asked for 5, the allocator gave 8, so a real run would have hidden this"
    ),
    "strncpy-no-terminator": "never written",
    "subtract-different-types": "they point to different types",
    "subtract-unrelated": "warning: subtracting pointers into different objects",
    "uninitialised-heap": "unwritten memory",
    "uninitialised-pointer": "the variable p, which is uninitialised",
    "unsequenced": "warning: i is changed twice",
    "vla-off-by-one": "past the end of the variable values",
    "void-pointer-wrong-type": "is declared as double, but is read as int",
    "write-const-local": "read-only",
    "write-literal": "read-only",
    "write-through-const-struct": "a member of a const struct point",
}


def run(path, watched):
    text, stdin = path.read_text(), path.with_suffix(".in")
    target = re.search(r"--target (\w+)", text)
    environment = Environment(
        Config(target[1] if target else "x86_64"),
        stdin=stdin.read_bytes() if stdin.exists() else b"",
    )
    if watched:
        environment.runtime.on_step = lambda frame, step: None
    return environment.run(SourceFile(path.name, text))


@pytest.mark.parametrize("watched", [False, True])
@pytest.mark.parametrize(
    "path", [path for path in CASES if path.with_suffix(".out").exists()], ids=lambda p: p.stem
)
def test_prints_what_gcc_prints(path, watched):
    result = run(path, watched)
    assert (result.stdout, result.fault) == (path.with_suffix(".out").read_bytes(), None)
    assert len(result.warnings) == (path.stem in ("bug-top-bit-mask", "pause-at-end"))


@pytest.mark.parametrize("watched", [False, True])
@pytest.mark.parametrize(
    "path", [path for path in CASES if path.stem.startswith("fault-")], ids=lambda p: p.stem
)
def test_the_mistake_is_named_at_its_line(path, watched):
    try:
        words, _, line, *_ = run_lines(run(path, watched))
    except CompileError as error:
        words, line = error.message, error.at.text
    assert MISTAKES[path.stem.removeprefix("fault-")] in words
    assert line.endswith("// fault here")
