"""--source and diff, on the small library in toy/."""

import re
import shutil
from pathlib import Path

import pytest

import emu
import sds
from emu.c.errors import CompileError
from sdslab.config import Config
from sdslab.source import Source
from sdslab.studies.check import check
from sdslab.studies.diff import diff
from sdslab.studies.overhead import Meter

TOY = Path(__file__).parent / "toy"


def patched(folder, old, new):
    shutil.copytree(TOY, folder, dirs_exist_ok=True)
    text = (TOY / "sds.c").read_text()
    assert text.count(old) == 1
    (folder / "sds.c").write_text(text.replace(old, new))
    return folder / "sds.c"


def test_the_sound_library_passes_and_check_says_what_it_skipped():
    report = check(source=Source(TOY), target="ppc32", allocator="glibc")
    assert report.errors == report.warnings == []
    assert "sdsResize" in report.not_tried[0]
    assert "does not know sdsfullness or sdslog" in report.not_tried[1]
    assert report.calls > 1000


@pytest.mark.parametrize(
    ("old", "new", "invariant", "blamed"),
    [
        ("if (!is_wide && room > 255) room = 255;", "", "len > alloc", "slim *)s - 1)->room ="),
        ("room = 255;", "room = 256;", "len > alloc", "slim *)s - 1)->room ="),
        ("usable - overhead;", "usable - overhead + 1;", "alloc exceeds block", "->room ="),
        ("    s[length] = '\\0';\n", "", "terminator missing", "sds sdsnewlen("),
        ("else memset(s, 0, length);", "", "uninitialised content", "sds sdsnewlen("),
        ("memcpy(grown, s,", "memcpy(grown, s + 1,", "wrong content", "memcpy(grown"),
        ("set_length(grown, length);", "grown[-1] = s[-1];", "fault", ""),
        ("    sdsfree(s);\n", "", "leak", "sds sdsMakeRoomFor("),
        ("size_t length = sdslen(s),", "size_t length = sdslen(s - 99),", "fault", "s - 99"),
        ("assert(wanted + overhead > wanted);", "assert(wanted != 75);", "fault", "!= 75"),
    ],
    ids=range(10),
)
def test_a_planted_defect_is_reported_at_its_line(tmp_path, old, new, invariant, blamed):
    # With 255 as the threshold, slim strings reach a class that their one-byte field cannot hold.
    path = patched(tmp_path, old, new)
    report = check(source=Source(path, define=["SLIM_BELOW=255"]), target="i386")
    finding = next(each for each in report.errors if each.invariant == invariant)
    file, line = finding.location.rsplit(":", 1)
    assert file == str(path)
    assert blamed in path.read_text().splitlines()[int(line) - 1]


def test_no_overflow_assertion_is_a_warning(tmp_path):
    path = patched(tmp_path, "assert(wanted + overhead > wanted);", "")
    report = check(source=Source(path), target="i386")
    assert (report.errors, report.warnings[0].function) == ([], "sdsnewlen")


def test_a_threshold_is_learnt_from_outside(tmp_path):
    """The defect shows only at the first wide length, which is near no other edge."""
    path = patched(tmp_path, "s[-1] = is_wide;", "s[-1] = wanted > SLIM_BELOW;")
    assert check(source=Source(path, define=["SLIM_BELOW=141"]), target="i386").errors


def test_it_has_the_interface_of_library():
    lib = Config("ppc32", source=Source(TOY / "sds.c")).build()
    s = lib.sdscatprintf(lib.sdsnewlen(b"n=", 2), b"%d %s %llx", -1, b"ok", 1 << 40)
    assert lib.machine.read(s, lib.sdslen(s)) == b"n=-1 ok 10000000000"
    assert sds.dissect(lib, s).type_name == "slim"
    lib.sdsfree(s)
    assert lib.heap.allocated == 0
    with pytest.raises(emu.UseAfterFree):
        lib.sdslen(s)
    with pytest.raises(sds.MissingFunction, match="does not define sdsResize"):
        lib.sdsResize(s, 1, 0)
    with pytest.raises(CompileError, match=r"sds\.c:\d+: server_log is called, but"):
        lib.sdslog(lib.sdsnewlen(0, 1))


def test_stand_ins_outrank_the_trees_own_headers(sdslab, tmp_path):
    shutil.copytree(TOY, "src")
    Path("src/zmalloc.h").write_text("#error the real one needs the whole server")
    Path("include").mkdir()
    shutil.move("src/sds.h", "include")
    arguments = ["overhead", "--len", "100", "--source", "src/sds.c", "--format", "json"]
    assert 'cannot find "sds.h"' in sdslab(*arguments).err
    (row,) = sdslab(*arguments, "-I", "include", "-DSLIM_BELOW=50").json["results"]
    assert (row["release"], row["type_name"], row["header"]) == ("src/sds.c", "wide", 17)
    (row,) = sdslab(*arguments, "-Iinclude", "-DSLIM_BELOW=50", "--headers", "aligned").json[
        "results"
    ]
    assert row["header"] == 24


def test_use_jemalloc_is_defined_only_on_jemalloc(sdslab):
    program = '#ifdef USE_JEMALLOC\nprintf("%zu", je_nallocx(9, 0));\n#else\nprintf("no");\n#endif'
    for allocator, want in (("jemalloc", "16"), ("glibc", "no")):
        arguments = ["run", "-", "--source", TOY, "--allocator", allocator]
        assert sdslab(*arguments, stdin=program).out == want


def test_show_run_and_repl_take_a_source(sdslab):
    assert "used = 5" in sdslab("show", "hello", "--source", TOY).out
    code = 'sds s = sdsnewlen("hello", 5);\nprintf("%zu", sdslen(s));\n'
    run = sdslab("run", "-", "--source", TOY, stdin=code)
    assert (run.out, "in with_room" in run.err) == ("5", True)
    assert "used of slim" in sdslab("repl", "--source", TOY, stdin=code + "s[-3]").out


def test_a_prefix_on_every_name_is_recognised(sdslab):
    for name in ("sds.c", "sds.h"):
        Path(name).write_text(re.sub(r"\bsds(?!\.h)", "hi_sds", (TOY / name).read_text()))
    code = 'sds s = sdsnewlen("hi", 2); printf("%zu", sdslen(s)); sdsfree(s);'
    assert sdslab("run", "-", "--source", "sds.c", stdin=code) == (0, "2", "")


def test_a_file_that_is_no_sds_is_refused(sdslab):
    Path("other.c").write_text("int one(void) { return 1; }")
    result = sdslab("check", "--source", "other.c")
    assert (result.status, "it has no sdsnewlen" in result.err) == (2, True)


@pytest.mark.parametrize("allocator", ["jemalloc", "glibc", "exact"])
@pytest.mark.parametrize(("a", "b"), [("7.2", "valkey"), ("3.0", "7.2"), ("5.0", "6.2")])
@pytest.mark.parametrize("append", [None, 900])
def test_diff_equals_comparing_every_length(a, b, allocator, append):
    configs = [Config(allocator=allocator, release=release) for release in (a, b)]
    spans = [(0, 2600), (65_400, 65_600)]
    found = diff(*configs, spans, append=append)
    meters = [Meter(config, append) for config in configs]
    expected = [
        length
        for first, last in spans
        for length in range(first, last + 1)
        if len({(c.type_name, c.alloc, c.total) for c in (m.cost(length) for m in meters)}) > 1
    ]
    assert [length for it in found for length in range(it.first, it.last + 1)] == expected


def test_diff_of_a_release_and_a_source(sdslab):
    rows = sdslab("diff", "7.2", TOY, "--len", "44", "--format", "json").json["results"]
    assert [(r["a_total"], r["b_total"], r["b_type"], r["change"]) for r in rows] == [
        (48, 56, "slim", 8)
    ]
    assert "the same at every length" in sdslab("diff", "7.4").prose
    assert max(map(len, sdslab("diff", "3.0", "valkey").out.splitlines())) <= 80
    assert sdslab("diff", "7.2", "nowhere.c").status == 2
