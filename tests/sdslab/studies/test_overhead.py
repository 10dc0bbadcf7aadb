import csv
import io
import random

import pytest

from allocator import ALLOCATORS
from emu import TARGETS
from sds import RELEASES
from sdslab.config import Config, group_label
from sdslab.studies.advice import advise
from sdslab.studies.block_sizes import block_sizes
from sdslab.studies.overhead import PARTS, Meter, overhead


def rows(sdslab, *arguments, **options):
    return sdslab("overhead", *arguments, "--format", "json", **options).json["results"]


def test_with_no_input_it_compares_and_remarks(sdslab):
    result = sdslab("overhead")
    assert result.status == 0
    assert max(map(len, result.out.splitlines())) <= 80
    assert (
        "On x86_64 with packed headers, a string of 252 bytes takes a block of 256 bytes. A string"
        " that is one byte longer needs the next size class, and takes 320 bytes."
    ) in result.prose
    assert "strands 61 bytes" in result.prose
    assert "same on x86_64 and i386" in result.prose
    seen = {(row["target"], row["headers"]) for row in rows(sdslab)}
    assert seen == {(t, h) for t in ("x86_64", "i386") for h in ("packed", "aligned")}


def test_the_clamp_row(sdslab):
    (row,) = rows(sdslab, "--len", "253")
    want = {"type": 1, "alloc": 255, "spare": 2, "stranded": 61, "total": 320, "strings": 1}
    assert row | want == row
    assert row["stranded_by"] == "the clamp"


def test_the_parts_add_up_everywhere(sdslab):
    axes = ["--target", "32,64", "--allocator", "all", "--release", "all", "--headers", "all"]
    results = rows(sdslab, "--len", "0,31,250..256,1MiB", *axes)
    assert len(results) == 10 * 2 * len(ALLOCATORS) * len(RELEASES) * 2
    assert all(sum(row[part] for part in PARTS) == row["total"] for row in results)


@pytest.mark.parametrize(
    ("target", "length", "words"),
    [("i386", "4GiB", "size_t"), ("i386", "2GiB", "memory"), ("win64", "4GiB", "len reads 0")],
)
def test_a_length_that_does_not_fit_is_a_row(sdslab, target, length, words):
    bad, good = rows(sdslab, "--len", f"{length},1", "--target", target)
    assert words in bad["error"]
    assert (bad["total"], good["total"]) == (None, 8)
    assert "does not fit" in sdslab("overhead", "--len", length, "--target", target).out


def test_stdin_and_csv_show_the_same_record(sdslab):
    (record,) = rows(sdslab, "-", stdin="héllo\nhello\n")
    assert (record["strings"], record["payload"], record["total"]) == (2, 11, 16)
    text = sdslab("overhead", "-", "--format", "csv", stdin="héllo\nhello\n").out
    (row,) = csv.DictReader(io.StringIO(text))
    assert row == {key: "" if value is None else str(value) for key, value in record.items()}


@pytest.mark.parametrize("chunk", [1, 7, 1000])
@pytest.mark.parametrize("release", ["3.0", "7.2", "valkey"])
def test_append_equals_making_every_call(chunk, release):
    config, length = Config(release=release), 5003
    lib, events, copied = config.build(), [], 0
    s = lib.sdsempty()
    with lib.heap.watch(events.append):
        for done in range(0, length, chunk):
            before, s = s, lib.sdscat(s, b"x" * min(chunk, length - done))
            copied += done * (s != before)
    (cost,) = overhead({length: 1}, config, append=chunk).costs
    grown = sum(event.new is not None for event in events)
    assert (cost.spare, cost.reallocations, cost.copied) == (lib.sdsavail(s), grown, copied)


def test_advice_equals_measuring_the_changed_data():
    counts = {45: 10, 47: 1, 100: 5, 253: 2}
    result = overhead(counts)
    advice, total = advise(result), result.sum("total")
    assert [(t.len, t.trim, t.saved) for t in advice.trimming["strings"].trims] == [
        (253, 1, 128),
        (45, 1, 80),
        (100, 8, 80),
        (47, 3, 8),
    ]
    trimmed = overhead({length - 3: count for length, count in counts.items()})
    assert advice.trimming["strings"].saved_by[3] == total - trimmed.sum("total")
    assert (advice.clamped_strings, advice.clamped_bytes) == (2, 122)
    glibc = next(other for other in advice.alternatives if other.value == "glibc")
    assert glibc.change == overhead(counts, Config(allocator="glibc")).sum("total") - total


def test_a_group_gets_the_fewest_words():
    among = [Config(t, headers=h) for t in ("x86_64", "i386") for h in ("packed", "aligned")]
    assert group_label(among, among) == "all"
    assert group_label(among[::2], among) == "packed"
    assert group_label(among[:3], among) == "x86_64; i386 packed"


def test_labels_name_word_sizes_and_runs_of_releases():
    among = [Config(target, release=release) for target in TARGETS for release in RELEASES]

    def label(holds):
        return group_label([it for it in among if holds(it.target, it.release)], among)

    assert label(lambda t, r: TARGETS[t].bits == 32) == "32-bit"
    assert label(lambda t, r: TARGETS[t].bits == 64 and t != "win64") == "64-bit non-win64"
    assert label(lambda t, r: r.startswith("valkey")) == "valkey"
    assert label(lambda t, r: t == "i386" and r.startswith("redis-7")) == "i386 redis-7.0..7.4"


@pytest.mark.parametrize(
    "options",
    [["-"], ["-", "--append", "7"], ["--len", "44,253"], ["-", "--key-column", "k"]],
    ids=str,
)
def test_tables_for_all_merge_equal_rows_and_fit(sdslab, options):
    axes = ["--target", "all", "--release", "all", "--headers", "all", "--no-advice"]
    result = sdslab("overhead", *options, *axes, stdin="k,v\nuser:1,Ada\n")
    lines = result.out.splitlines()
    assert (result.status, max(map(len, lines)) <= 80, len(lines) < 40) == (0, True, True)


def test_counts_agree_with_their_nouns(sdslab):
    result = sdslab("overhead", "-", "--append", "100", stdin="x" * 30)
    assert "1 row read" in result.err
    assert "Bytes for 1 string (" in result.prose
    assert "reallocates 1 time," in result.prose


@pytest.mark.parametrize("chunk", [None, 100, 1 << 20])
@pytest.mark.parametrize("allocator", ALLOCATORS)
def test_block_sizes_equal_measuring_every_length(allocator, chunk):
    rng = random.Random(f"{allocator}{chunk}")
    for release in ("3.0", "5.0", "7.2", "valkey"):
        config = Config(rng.choice(["x86_64", "i386"]), allocator, release)
        scattered = (int(2 ** rng.uniform(8, 17 if chunk == 100 else 21)) for _ in range(40))
        lengths = sorted({*range(40), *range(245, 260), *range(65525, 65540), *scattered})
        costs = overhead(dict.fromkeys(lengths, 1), config, append=chunk).costs
        assert block_sizes(Meter(config, chunk), lengths) == [cost.total for cost in costs]


def test_advice_makes_fewer_strings_than_the_totals_did(monkeypatch):
    result, made, measure = overhead(dict.fromkeys(range(0, 36_000, 9), 1)), [], Meter._measure
    monkeypatch.setattr(Meter, "_measure", lambda *call: made.append(call) or measure(*call))
    assert len(advise(result).alternatives) == len(ALLOCATORS) + len(RELEASES) - 1
    assert 0 < len(made) < len(result.counts)


def test_totals_are_printed_before_advice_is_worked_out(sdslab, monkeypatch, capfd):
    seen = []
    monkeypatch.setattr(
        "sdslab.cli.overhead.strings.advise", lambda *_: seen.append(capfd.readouterr().out)
    )
    sdslab("overhead", "-", stdin="hello\n")
    assert "total" in seen[0]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--len", "1x2"], "'1x2' is not a size"),
        (["--len", "1MB"], "must be KiB, MiB"),
        (["--len", "9..3"], "runs backwards"),
        (["--len", "0..1GiB"], "more than 200,000"),
        (["--len", "1", "--append", "0"], "--append"),
        (["--target", "vax"], "choose from x86_64, i386"),
        (["--page-size", "5000"], "--page-size must be one of 4KiB"),
        (["--allocator", "macos"], "macOS"),
        (["-", "--ttl-column", "t"], "needs --key-column"),
        (["-", "--column", "a", "--length-column", "b"], "not both"),
        (["missing.txt"], "cannot read missing.txt"),
        (["-"], "holds no strings"),
        (["-", "--len", "1"], "not both"),
        (["--html", "no/folder.html"], "there is no folder"),
    ],
)
def test_bad_usage_is_one_line(sdslab, arguments, words):
    result = sdslab("overhead", *arguments)
    assert (result.status, result.out, result.err.count("\n")) == (2, "", 1)
    assert words in result.err
