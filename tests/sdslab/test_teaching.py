"""run and repl."""

import re
from pathlib import Path

import pytest

from sdslab.config import Config
from sdslab.runner import run_c
from sdslab.studies.check import check


def test_stdout_is_the_programs_and_diagnostics_are_not(sdslab):
    code = 'printf("[b]\\x1b%d", 1); fprintf(stderr, "own\\n"); malloc(1);'
    result = sdslab("run", "-", stdin=code)
    assert (result.status, result.out) == (0, "[b]\x1b1")
    assert result.err.startswith("own\nleak: ")
    assert sdslab("run", "-", stdin="return 3;").status == 1


def test_several_targets_show_where_they_differ(sdslab):
    code = 'puts("same"); printf("%zu\\n", sizeof(long));'
    lines = sdslab("run", "-", "--target", "64,32,win64", stdin=code).out.splitlines()
    assert [line.strip() for line in lines] == ["| same", "x86_64 | 8", "i386/win64 | 4"]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_c_as_people_save_it(sdslab, encoding, newline):
    code = '#define TEXT \\\n "é"\n// comment\nprintf("%zu %d", strlen(TEXT), __LINE__);\n'
    Path("a.c").write_bytes(code.replace("\n", newline).encode(encoding))
    assert sdslab("run", "a.c").out == "2 4"


def test_a_legacy_code_page_in_a_literal_is_pointed_out(sdslab):
    code = '// é\nprintf("%zu", strlen("é"));'.encode("cp1252")
    result = sdslab("run", "-", stdin=code)
    assert (result.out, result.err.startswith("<stdin>:2: this literal is not UTF-8")) == (
        "1",
        True,
    )
    assert sdslab("run", "-", "--encoding", "cp1252", stdin=code) == (0, "2", "")


def test_every_kind_of_sds_call_from_c():
    run = run_c(r"""
        sds shout(const sds name, void *suffix) { return sdscat(sdsdup(name), suffix); }
        sds log_to(sds s, const char *format, ...) {
            va_list rest;
            va_start(rest, format);
            return sdscatvprintf(s, format, rest);
        }
        int count;
        sds *words = sdssplitargs("a 'b c'", &count), s = sdsjoinsds(words, count, "+", 1);
        sds t = sdstemplate("{x}", shout, "!");
        s = log_to(sdscatfmt(s, " %S %U", t, ULLONG_MAX), " %03d", 7);
        puts(s);
        sdsfreesplitres(words, count); sdsfree(s); sdsfree(t);
    """)
    assert (run.stdout, run.fault, run.leaks) == (b"a+b c x! 18446744073709551615 007\n", None, [])


@pytest.mark.parametrize(
    "config",
    [
        Config("i386"),
        Config("win64", release="7.4"),
        Config("i386", "glibc", "valkey"),
        Config(release="3.0"),
    ],
    ids=str,
)
def test_checks_reproducers_run_and_show_the_finding(sdslab, config):
    findings = check(config).findings
    assert findings
    for finding in findings:
        result = sdslab("run", "-", stdin=finding.reproducer)
        figure = re.match(r"(\w+) ([\d,]+)", finding.actual)
        if figure:
            assert f"{figure[1]} {figure[2].replace(',', '')}," in result.out, finding.reproducer
        else:
            assert (result.status, result.err[:6]) == (1, "error:"), finding.reproducer


def repl(sdslab, *lines):
    return sdslab("repl", stdin="\n".join(["sds s = sdsnewlen(NULL, 40);", *lines]))


def test_the_repl_explains_arithmetic(sdslab):
    out = repl(sdslab, "s[-1]", "int a[2] = {7}, *p = a;", "p + 1", "a", "-1 < 1u").out
    assert "(char) 1\n  s[-1] is *(s - 1)\n" in out
    assert "is 01: flags of sdshdr8" in out
    assert re.search(r"p \+ 1 = 0x\w+0 \+ 1 \* 4 = 0x\w+4", out)
    assert "(int[2]) {7, 0}" in out
    assert "-1 becomes 4294967295 as unsigned int" in out


def test_the_repl_evaluates_once(sdslab):
    assert repl(sdslab, "int i = 0;", "s[i++]", "i").out.endswith("(int) 1\n")


def test_the_repl_views_memory(sdslab):
    out = repl(
        sdslab, "x/4xb s - 3", "x/2xb s + 44", ":string s", ":heap", "int x = 9;", "x/2 + 1"
    ).out
    assert "0x28  0x2c  0x01  0x00" in out
    assert "????  ----" in out
    assert "alloc = 44" in out
    assert "sdshdr8, len 40, alloc 44  s" in out
    assert out.endswith("(int) 5\n")


def test_the_repl_survives_mistakes_and_replays_on_another_target(sdslab):
    result = repl(
        sdslab,
        *("s[99]", "int bad = nonsense;", ":target vax", ":string 5", "x/9z s", "int bad = 2;"),
        *(
            "long twice(long n) {",
            "  return 2 * n;",
            "}",
            "for (int i = 0; i < 2; i++)",
            "  bad++;",
        ),
        *("size_t word = sizeof(long);", ":target i386", "twice(word) + bad"),
    )
    assert (result.status, result.err.count("error:")) == (0, 5)
    assert result.out.endswith("Now on i386, jemalloc, redis-7.2.3, packed.\n(long) 12\n")
