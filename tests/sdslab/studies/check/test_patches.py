"""`check` on patches to the library in tiny/: breaches of contract, and what a patch changed."""

import re
import shutil
from pathlib import Path

import pytest

from sdslab.config import Config
from sdslab.source import Source
from sdslab.studies.check.zmalloc import check_zmalloc

TINY = Path(__file__).parent / "tiny"
ONE = ("--target", "i386")


def tree(folder, slip=None, *, zmalloc=None, edit=lambda text: text):
    """A tree whose sds.c has one slip switched on. With `zmalloc`, it has a zmalloc.c too."""
    source = Path(folder, "src")
    source.mkdir(parents=True)
    shutil.copy(TINY / "tiny.h", source)
    (source / "sds.h").write_text('#include "tiny.h"\n')
    text = edit((TINY / "tiny.c").read_text())
    (source / "sds.c").write_text(f"#define {slip or 'SOUND'}\n{text}")
    if zmalloc:
        (source / "zmalloc.c").write_text(f"#define {zmalloc}\n{(TINY / 'zmalloc.c').read_text()}")
    return folder


def kinds(rows):
    return [(it["severity"], it["function"], it["invariant"]) for it in rows]


@pytest.mark.parametrize(
    ("slip", "function", "invariant", "at_run_time"),
    [
        ("LIBC_FREE", "sdsfree", "freed by the wrong allocator", "came from zmalloc"),
        ("SIZED_FREE", "sdsfree", "freed with the wrong size", "zmalloc_used_memory() == 0"),
        ("TRY_ABORTS", "sdstrynewlen", "aborts instead of returning NULL", "out of memory"),
    ],
)
def test_a_breach_of_the_contract_is_one_error_that_reproduces(
    sdslab, slip, function, invariant, at_run_time
):
    result = sdslab("check", tree("after", slip), *ONE, "--format", "json")
    assert (result.status, kinds(result.json["findings"])) == (1, [("error", function, invariant)])
    reproducer = result.json["findings"][0]["reproducer"]
    broken = sdslab("run", "-", "--source", "after", stdin=reproducer)
    assert (broken.status, at_run_time in " ".join(broken.err.split())) == (1, True)
    assert sdslab("run", "-", "--source", tree("good"), stdin=reproducer).status == 0


def test_the_plain_command_tries_other_allocators_and_names_each_cause_once(sdslab):
    result = sdslab("check", tree("after", "ONLY_GLIBC"), "--format", "json")
    tried = [(it["target"], it["allocator"]) for it in result.json["coverage"]]
    assert tried == [(t, a) for a in ("jemalloc", "glibc", "exact") for t in ("x86_64", "i386")]
    (error,) = [it for it in result.json["findings"] if it["invariant"] == "alloc exceeds block"]
    assert {it["allocator"] for it in error["configurations"]} == {"glibc", "exact"}
    assert (result.status, "tcmalloc" in result.json["not_tried"][0]) == (1, True)


def test_memory_that_grows_with_the_length_is_a_warning_with_its_worst_case(sdslab):
    result = sdslab("check", tree("after", "RESERVE"), "--baseline", tree("good"), *ONE)
    assert result.status == 1
    assert "warning: extra memory grows with the length, in sdscatfmt" in result.prose
    largest = re.search(r"The largest change is ([\d,]+) bytes more", result.prose)
    assert int(largest[1].replace(",", "")) >= 1 << 20


def test_other_content_is_a_warning_in_a_pull_requests_summary(sdslab):
    arguments = [tree("_a|b_", "RANGE_CONTENT"), "--baseline", tree("good"), *ONE]
    result = sdslab("check", *arguments, "--format", "markdown")
    assert result.status == 1
    assert result.out.startswith("## sdslab check: no new errors, 1 new warning")
    assert "**warning: content differs from the baseline's, in sdsrange**" in result.out
    assert "sdsrange(s, -2, -1);\n```" in result.out
    assert r"\_a\|b\_/src/sds.c" in result.out


def without_guards(text):
    return text.replace("assert(n + EXTRA > n);", "").replace(
        "if (n + EXTRA <= n) return NULL;", ""
    )


def test_a_fix_names_what_it_mends_and_an_old_flaw_in_a_new_function_is_not_new(sdslab):
    def earlier(text):
        return without_guards(text).replace("sds sdstrynewlen", "sds unused")

    arguments = [tree("after", edit=without_guards), *ONE, "--allocator", "glibc"]
    before = tree("before", "ONLY_GLIBC", edit=earlier)
    result = sdslab("check", *arguments, "--baseline", before, "--format", "json")
    assert result.status == 0
    assert ("error", "sdsnewlen", "alloc exceeds block") in kinds(result.json["mended"])
    (old,) = result.json["failing_in_both"]
    assert {"sdsnewlen", "sdstrynewlen"} <= set(old["functions"])


def own_zmalloc(folder, baseline=None):
    before = baseline and Config(source=Source(baseline))
    return check_zmalloc(Config(source=Source(folder)), before, True)


@pytest.mark.parametrize(
    ("slip", "invariant"),
    [
        ("OVERSTATES", "usable size exceeds block"),
        ("FORGETS_THE_OLD_BLOCK", "used_memory is wrong"),
        ("TRY_STOPS", "aborts instead of returning NULL"),
        ("LIBC_FREE_UNDER_JEMALLOC", "freed by the wrong allocator"),
    ],
)
def test_a_patch_to_zmalloc_c_is_held_to_the_contract(sdslab, slip, invariant):
    after, good = tree("after", zmalloc=slip), tree("good", zmalloc="SOUND")
    (finding,) = own_zmalloc(after, good).new
    assert (finding.severity, finding.invariant) == ("error", invariant)
    assert finding.location.startswith("after/src/zmalloc.c:")
    runs = [sdslab("run", "-", "--source", it, stdin=finding.reproducer) for it in (after, good)]
    assert [it.status for it in runs] == [1, 0]
    fixed, same = own_zmalloc(good, after), own_zmalloc(after, after)
    assert (fixed.new, [it.invariant for it in fixed.mended]) == ([], [invariant])
    assert (same.new, [it.invariant for it in same.in_both]) == ([], [invariant])


def test_a_zmalloc_c_reaches_the_exit_status_even_if_it_has_only_one_function(sdslab):
    Path(tree("after"), "src/zmalloc.c").write_text("""
        #include <malloc.h>
        void *zmalloc_usable(size_t size, size_t *usable) {
            void *block = malloc(size);
            *usable = malloc_usable_size(block) + 8;
            return block;
        }""")
    result = sdslab("check", "after", *ONE)
    assert (result.status, "usable size exceeds block" in result.prose) == (1, True)


def test_a_zmalloc_c_that_cannot_be_loaded_is_named(sdslab):
    Path(tree("after"), "src/zmalloc.c").write_text('#include "elsewhere.h"')
    verdict = own_zmalloc("after")
    assert (verdict.file, verdict.new) == (None, [])
    assert re.search("zmalloc.c cannot be loaded .*elsewhere.h.*stand-in", verdict.gaps[0])
