import shutil
from pathlib import Path

import pytest

from emu.c.errors import CompileError
from sdslab.config import Config
from sdslab.runner import run_c

FAULTS = sorted((Path(__file__).parent / "faults").glob("*.c"))


@pytest.mark.parametrize("path", FAULTS, ids=lambda path: path.stem)
def test_each_fault_reads_as_expected(sdslab, path):
    shutil.copy(path, ".")
    result = sdslab("run", path.name, "--strict", "--strict-alignment", "--max-steps", "100000")
    assert (result.status, result.err) == (1, path.with_suffix(".stderr").read_text())


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("double _Complex z = 1;", "_Complex is not supported"),
        ("__int128 big; big = 1;", "__int128 is not supported"),
        ('asm("nop");', "inline assembly"),
        ("void f(int *); int n __attribute__((cleanup(f))) = 1;", "the attribute cleanup"),
        ("int n __attribute__((aligned(3)));", "a power of two"),
        ("#pragma pack(3)", "#pragma pack takes 1, 2, 4, 8 or 16"),
        ("fork();", "fork, from <unistd.h>, is not supported"),
        ("int n = 2; int a[n] = {0};", "a variable-length array cannot be initialised"),
        ("int n = 1.5 % 2;", "use fmod"),
        ('#include "mine.h"', 'cannot find "mine.h"'),
        ("#if 1", "has no #endif"),
        ("#if 1 / 0\n#endif", "cannot evaluate"),
        ("#error stop here", "#error stop here"),
        ("/* open", "never closed"),
        ("int n = 1\nint m;", "is a ; missing?"),
        ("strng s;", "is strng a type?"),
        ("puts(\u201chi\u201d);", "does not belong in C"),
        ("{ int n;", "this { is never closed"),
        ("missing(1);", "missing is not declared"),
        ("int f(void); f();", "f is called, but is not defined"),
        ("sdscopytobuffer(0, 0, 0, 0);", "it is in valkey-8.0.1"),
        ('sdsnew("a", 1);', "takes 1 argument, not 2"),
        ("char *p = 5;", "needs a cast"),
        ("const int n = 1; n++;", "cannot be assigned"),
        ("struct s { int a; } *p; p.a;", "has no member a; use ->"),
        ("int a[1] = {1, 2};", "too many initialisers"),
        ("void f(int n) { static int m = n; }", "must be a constant"),
        ("goto nowhere;", "no label nowhere"),
        ("int n = " + "(" * 201 + "1" + ")" * 201 + ";", "nested more than 200"),
        ("A(" * 8 + "1" + ")" * 8, "macros expand to more"),
    ],
    ids=lambda value: value[:24],
)
def test_what_cannot_run_is_refused_by_name_and_line(line, words):
    with pytest.raises(CompileError) as caught:
        run_c(f"#define A(x) x x x x x x x x\n{line}\n", name="x.c")
    assert str(caught.value).startswith("x.c:2: ")
    assert words in str(caught.value)


def test_a_format_mismatch_is_a_warning_only_where_it_would_go_unnoticed():
    source = 'printf("%d", sizeof(int)); printf("%lld", 1);'
    assert len(run_c(source).warnings) == 2
    run = run_c(source, Config("i386"))
    assert (run.stdout, run.fault.message) == (b"4", "%lld takes 8 bytes, but int has 4")


def test_a_pointer_keeps_its_block_through_memory():
    run = run_c("""
        char **box = malloc(sizeof *box), *copy;
        *box = malloc(8);
        box = realloc(box, 1000);
        memcpy(&copy, box, sizeof copy);
        free(*box); malloc(8);
        *copy = 1;
    """)
    assert run.fault.title == "use after free"


def test_a_program_may_reuse_the_preludes_names():
    run = run_c("""
        typedef struct { int n; } sds;
        struct sdshdr8 { int wide; };
        int sdslen(sds s) { return s.n; }
        int main(void) { printf("%d %zu", sdslen((sds){3}), sizeof(struct sdshdr8)); }
    """)
    assert run.stdout == b"3 4"
