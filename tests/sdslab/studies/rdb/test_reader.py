"""The reader: what it yields, and what it says of a damaged file."""

import gzip
import re
import struct
import tracemalloc

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks import dump_writer as saved
from sdslab.errors import InputError
from sdslab.inputs.rdb import Dump, packs, source
from sdslab.inputs.rdb.records import Blob, Damage, Members, ModuleValue, Packing
from tests.sdslab.studies.rdb import dumps
from tests.sdslab.studies.rdb.dumps import LATER, dump_of, strings


@pytest.fixture
def read(tmp_path):
    def keys_of(data):
        (path := tmp_path / "dump.rdb").write_bytes(data)
        with Dump(path) as dump:
            return list(dump), dump.contents

    return keys_of


def test_keys_come_with_their_database_and_expiry(read):
    in_seconds = struct.pack("<Bi", 0xFD, 2_000_000_000) + b"\xf8\x05" + strings(b"old")[0]
    keys, contents = read(
        dump_of(
            saved.field("redis-ver", "6.2.1"),
            saved.database(3, (2, 1)),
            *strings(b"12", value=b"-70000", expiry=LATER),
            in_seconds,
            saved.database(5),
            b"\xf9\x07",
            *strings(b"k" * 90, value=b"ab" * 500),
        )
    )
    assert [(key.db, key.name, key.expiry, key.value) for key in keys] == [
        (3, b"12", LATER, b"-70000"),
        (3, b"old", 2_000_000_000_000, b"value"),
        (5, b"k" * 90, None, b"ab" * 500),
    ]
    assert (contents.hints, contents.fields) == ({3: (2, 1)}, {"redis-ver": "6.2.1"})
    assert contents.has_checksum


@given(st.lists(dumps.texts, max_size=20), st.sampled_from(dumps.PACKINGS))
def test_a_pack_gives_back_its_entries(texts, packing):
    data = saved.pack(packing, texts)
    assert (packs.entries(packing, data), packs.entry_count(packing, data)) == (texts, len(texts))


@pytest.mark.parametrize("back_length", [b"\x00\xff\xff", b"\x7f\xff"])
def test_both_spellings_of_a_full_back_length(back_length):
    body = b"\xf0" + struct.pack("<I", 16378) + b"x" * 16378 + back_length + b"\x07\x01\xff"
    data = struct.pack("<IH", 6 + len(body), 2) + body
    assert packs.entries(Packing.LISTPACK, data) == [b"x" * 16378, b"7"]


def test_values_that_are_left_unread_are_passed_over(tmp_path):
    members = saved.members("set", [b"m%d" % n for n in range(2000)])
    zipmap = dumps.zipmap([b"f", b"v"])
    path = saved.write(tmp_path / "d", [saved.key(b"a", members), saved.key(b"b", zipmap)])
    with Dump(path) as dump:
        first, second = dump
    assert isinstance(first.value, Members)
    assert isinstance(second.value, Blob)
    assert packs.entries(Packing.ZIPMAP, second.value.data) == [b"f", b"v"]


def test_module_data_is_skipped_and_named(read):
    metadata = b"\xf3\x01" + struct.pack("<I", 1) + b"\x02\x01\x00"
    keys, contents = read(dump_of(saved.key(b"m", dumps.module_value(1)), metadata, *strings(b"k")))
    assert [key.value for key in keys] == [ModuleValue("AAAAAAAAB", 18), b"value"]
    assert contents.modules == {"AAAAAAAAB"}


def test_the_commands_behind_a_preamble(tmp_path):
    (path := tmp_path / "aof").write_bytes(dump_of(*strings(b"k")) + b"*1\r\n$4\r\nPING\r\n")
    with Dump(path) as dump:
        assert len(list(dump)) == 1
        assert b"".join(dump.rest()) == b"*1\r\n$4\r\nPING\r\n"


def test_chunks_may_end_anywhere(sdslab, tmp_path, monkeypatch):
    (tmp_path / "d.rdb").write_bytes(dumps.recorded("streams-field"))
    command = ("rdb", "d.rdb", "--format=json", "--no-advice")
    whole = sdslab(*command).json
    monkeypatch.setattr(source, "CHUNK", 61)
    assert sdslab(*command).json == whole


GOOD = dump_of(*strings(b"first", b"second"))


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (
            GOOD[:31],
            "offset 31, in the key 'second': the file is cut short: a string declares 5 bytes, but"
            " only 0 bytes follow; the last good key is 'first'",
        ),
        (GOOD[:-3], "offset 37: the file is cut short; the last good key is 'second'"),
        (GOOD.replace(b"first", b"fir5t"), "offset 37: the checksum is "),
        (
            GOOD[:9] + b"\x63",
            "offset 9: the byte 0x63 is not a known type of value or opcode;"
            " no key was read before it",
        ),
        (GOOD[:22] + b"\xf6", "a function from a release candidate"),
        (dump_of(saved.key(b"k", (0, b"\xc3\x02\x09\x05a"))), "does not unpack to the 9 bytes"),
        (dump_of(saved.key(b"k", (0, b"\xc3\x02\x81" + b"\x7f" * 10))), "cannot hold"),
        (
            dump_of(saved.key(b"k", (2, saved.length(1 << 40)))),
            "1,099,511,627,776 items are declared",
        ),
        (dump_of(saved.key(b"k", saved.scored([(b"m", float("nan"))]))), "not a number"),
        (dump_of(saved.key(b"k", (16, saved.text(b"short")))), "listpack's header does not fit"),
        (dump_of(saved.key(b"k", saved.blob("hash", Packing.LISTPACK, [b"odd"]))), "has 1 entries"),
        (dump_of(saved.key(b"k", (32, b"\x01"))), "a template that the file has not declared"),
        (b"REDIS0016\xff", "has the format REDIS0016; sdslab reads Redis's versions up to 15"),
        (b"REDIS00", "cut short at offset 0"),
        (b"", "is empty"),
        (b"SET a b\nSET c d\n", "not an RDB dump; run: sdslab redis"),
    ],
)
def test_damage_gets_one_message(sdslab, tmp_path, data, message):
    (tmp_path / "d.rdb").write_bytes(data)
    status, out, err = sdslab("rdb", "d.rdb", "--no-advice", "--keys", "keys.csv")
    assert (status, out) == (2, "")
    assert message in err.splitlines()[-1]
    assert [path.name for path in tmp_path.iterdir()] == ["d.rdb"]


def test_a_checksum_of_zero_means_none(read):
    keys, contents = read(GOOD[:-8] + bytes(8))
    assert (len(keys), contents.has_checksum) == (2, False)


def test_a_cut_compressed_file_names_its_last_good_key(read):
    data = gzip.compress(dumps.recorded("every-encoding+redis-7.2"), 1)
    with pytest.raises(InputError, match=r"offset \d.*cut short.*; the last good key is '"):
        read(data[: len(data) // 2])


@pytest.mark.parametrize("wrap", [bytes, gzip.compress])
@pytest.mark.parametrize("form", [0, 16])
def test_a_false_length_allocates_nothing(read, wrap, form):
    data = wrap(dump_of(saved.key(b"k", (form, saved.length(900 << 20) + b"x" * 100))))
    tracemalloc.start()
    with pytest.raises(InputError, match="cut short"):
        read(data)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 4 << 20


def _small_keys(name):
    """The first few small keys of each form in a recorded dump, behind its header."""
    data, seen, kept = dumps.recorded(name), set(), []
    with Dump(next(dumps.RECORDED.glob(f"{name}*"))) as dump:
        while (start := dump.source.offset) and (key := dump.next_key()):
            dump.finish_key()
            record = data[start : dump.source.offset]
            if not kept or (len(record) < 900 and (record[0], type(key.value)) not in seen):
                seen.add((record[0], type(key.value)))
                kept.append(record)
    return data[:9] + b"".join(kept) + b"\xff" + bytes(8)


@pytest.fixture(scope="module")
def specimens():
    return list(map(_small_keys, ["new-types", "streams-field", "every-encoding+redis-6"]))


@settings(max_examples=300)
@given(st.data())
def test_any_damage_gives_a_result_or_a_message(specimens, tmp_path_factory, scanned, data):
    """There is no checksum, so the damage reaches everything behind the reader too."""
    content = bytearray(data.draw(st.sampled_from(specimens)))
    rng = data.draw(st.randoms(use_true_random=True))
    for _ in range(rng.randint(1, 4)):
        at = rng.randrange(9, len(content))
        content[at : at + rng.choice([0, 1, 1, 1, 5])] = rng.randbytes(rng.choice([0, 1, 1, 1]))
    (path := tmp_path_factory.getbasetemp() / "fuzzed.rdb").write_bytes(content)
    try:
        results = scanned(path, "redis-6.2.14", "redis-8.10.2", "valkey-9.1.2").footprints
    except InputError as error:
        assert re.search(r"offset [\d,]+.*; (the last good key is|no key was read)", str(error))
    else:
        assert all(0 <= it.low <= it.total <= it.high for it in results)


@pytest.mark.parametrize("time", [b"007", b"-1", b"soon"])
def test_a_packed_fields_expiry_time_must_be_an_integer_entry(time):
    def fields(time):
        data = saved.pack(Packing.LISTPACK, [b"f", b"v", time])
        return packs.members(Blob("hash", Packing.LISTPACK, data, has_expiry=True))

    assert fields(b"7").numbers == [7]
    with pytest.raises(Damage, match="expiry time"):
        fields(time)
