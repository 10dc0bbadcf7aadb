"""The lessons on a terminal."""

from pathlib import Path

import pytest

from sdslab.lessons import Lesson, all_lessons, find_lesson

SHOWN = {
    "plus-one": "char * moved 1 int * moved 4 int (*)[4] moved 16 end - i is 3",
    "arrays": "array: sizeof 6 pointer: sizeof 8 in show: sizeof 8 jello ello",
    "swap": "after swap_copies: x 1, y 2 after swap: x 2, y 1",
    "missing-byte": "length 7: given 8, hidden length 8: given 8, overflows",
    "flags": "sdslen is now 8",
    "type5": "len 31: flags 0xf8, type code 0",
    "packed": "aligned | header->flags is 0",
    "c-strings": "SDS: 7 reallocations strlen is 1000 and read 1001 sdslen is 1000 and read 3",
    "growth": "redis-3.2.13 | len 49, alloc 98 redis-7.2.3 | len 49, alloc 108",
    "lazy-free": "sdsclear len 0, alloc 52, block 56 sdsRemoveFreeSpace len 5, alloc 5, block 8",
    "clamp": "len 253: header 3, block 320, alloc 255, stranded 61",
    "size-max": "win64 | which is 18446744073709551615",
    "byte-order": "ppc64 | len as bytes: 01 02",
    "embstr": "24 + 8 + 16 + 56 = 104",
    "set-append": "val_sds_len:11, val_sds_avail:17",
    "list-nodes": "quicklistLZF",
    "hash-or-string": "MEMORY USAGE = 24 + 8 + 16 + 48 = 96",
    "ttl": "112 bytes. In MEMORY USAGE, dictEntry (expiry) is counted as 0 but takes 24",
    "cascade": "bytes 5147, elements 20",
    "one-list": "The blocks take 32,936 bytes",
    "deleted-keys": "16 4 65,536 25% values of k:*",
    "holes": "every other block freed: 2 pages",
    "bump": "offsets 0, 16 and 32 100 more: NULL",
    "free-list": "it gets the block of 64; the heap grew by 0",
    "size-classes": "asked 20, usable 32, used 30",
    "one-key": "MEMORY USAGE = 24 + 16 + 30 = 70",
}
RELEASED = (
    "flags type5 packed c-strings growth lazy-free clamp size-max byte-order embstr set-append"
    " list-nodes"
)


@pytest.mark.parametrize("lesson", all_lessons(), ids=lambda lesson: lesson.name)
def test_a_lesson_asks_shows_and_answers_and_runs_when_exported(sdslab, lesson):
    result, shown = sdslab("lesson", lesson.number), SHOWN[lesson.name]
    assert result.status == 0
    order = [result.prose.index(text) for text in ("Predict: ", shown, "Answer: ")]
    assert order == sorted(order)
    assert ("error:" in result.err, "leak:" in result.err) == (lesson.ends_in_fault, False)
    sdslab("lesson", lesson.name, "--export", "out")
    assert shown in sdslab("run" if lesson.is_c else "redis", f"out/{lesson.filename}").prose


def test_plain_pointers_are_listed_first(sdslab):
    rows = [line.split()[:2] for line in sdslab("lesson").out.splitlines()]
    listed = [" ".join(row) for row in rows if row[0].isdigit()]
    pointers = ["17 plus-one", "18 arrays", "19 swap", "20 missing-byte", "23 holes"]
    assert listed[:9] == [*pointers, "24 bump", "25 free-list", "26 size-classes", "1 flags"]
    assert len(listed) == len(all_lessons())


def test_released_names_and_numbers_keep_their_meaning():
    for number, name in enumerate(RELEASED.split(), 1):
        assert find_lesson(str(number)) == find_lesson(name) == all_lessons()[number - 1]


@pytest.mark.parametrize(
    ("text", "title"),
    [
        ("// sdslab: --target i386\n// A title\nint x;", "A title"),
        ("// A title\n// Predict: what?\nint x;", "A title"),
        ("// sdslab: --target i386\n// Predict: what?\nint x;", "name"),
        ("int x;", "name"),
    ],
)
def test_a_title_is_optional(text, title):
    assert Lesson(1, "name", "name.c", text).title == title


@pytest.mark.parametrize(
    "text",
    [
        "// Predict: a\n// b\n# define X\nint x;\n\n// Answer: c\n// d\n",
        "//Predict:a\n//\tb\n# define X\nint x;\n//Answer: c\n//\u00a0d\n//\n// More.\n",
        "// Predict: a b\n// Answer: c d\n\n# define X\nint x;\n",
    ],
)
def test_the_answer_leaves_the_code_however_it_is_typed(text):
    lesson = Lesson(1, "name", "name.c", text)
    assert (lesson.question, lesson.answer, lesson.code) == ("a b", "c d", "# define X\nint x;")


def test_export_keeps_an_edited_file(sdslab):
    Path("01-flags.c").write_text("my notes")
    assert sdslab("lesson", "--export", ".").status == 2
    assert [path.read_text() for path in Path().iterdir()] == ["my notes"]
