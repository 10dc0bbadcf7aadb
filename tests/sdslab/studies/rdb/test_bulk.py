"""The bulk path against the whole load on one machine, and each fast path against its slow twin."""

import random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks import dump_data
from benchmarks import dump_writer as saved
from sdslab.config import Config
from sdslab.errors import InputError
from sdslab.inputs.rdb import skim, source
from sdslab.inputs.rdb.records import Blob, Packing
from sdslab.keyspace import Keyspace
from sdslab.keyspace.loading.encodings import Packed
from sdslab.keyspace.loading.growth import Growth, History
from sdslab.keyspace.loading.rules import LOADERS
from sdslab.keyspace.values.objects import Kind
from sdslab.studies.pricing.pricer import Pricer
from sdslab.studies.pricing.shapes import string_shape
from sdslab.studies.rdb import scan, shortcuts, trials
from sdslab.studies.rdb.packing import blob_size, encoded_size, packs_for
from tests.sdslab.studies.rdb import dumps

FORMS = [Packed(Packing.ZIPLIST), Packed(Packing.LISTPACK), Packed(Packing.LISTPACK, None, True)]
LIMITS = [
    {},
    {"hash-max-listpack-entries": "4", "zset-max-listpack-entries": "5", "maxmemory": "1gb"}
    | {"set-max-intset-entries": "6", "maxmemory-policy": "allkeys-lru"},
    {"hash-max-listpack-value": "256", "zset-max-listpack-value": "300"}
    | {"set-max-listpack-value": "300", "set-max-listpack-entries": "12"},
    {"list-max-listpack-size": "3", "list-compress-depth": "1"} | {"list-max-ziplist-entries": "9"},
]
MACHINES = [("x86_64", "jemalloc"), ("i386", "jemalloc"), ("ppc64", "glibc"), ("armv7", "exact")]


# These load a dump much as the next release does.
ALIKE = ("redis-5.0.10", "redis-6.0.20", "redis-8.6.2", "valkey-9.0.0")


@pytest.mark.parametrize("release", [name for name in LOADERS if name not in ALIKE])
@settings(max_examples=25)
@given(dumps.keys(), st.sampled_from(MACHINES), st.sampled_from(LIMITS), st.booleans())
def test_bulk_is_the_whole_load(
    tmp_path_factory, scanned, release, keys, machine, limits, has_hint
):
    """On a machine an old array is always empty, so here it is in the bulk path too."""
    outcomes = Growth.outcomes

    def settled(growth, history):
        return {it._replace(unmoved=0): odds for it, odds in outcomes(growth, history).items()}

    header = saved.database(2, (len(keys), 3) if has_hint else None)
    path = saved.write(tmp_path_factory.getbasetemp() / "whole.rdb", [header, *keys])
    keyspace, rows = Keyspace(release, *machine, settings=limits), []
    keyspace.load(path)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Growth, "outcomes", settled)
        config = Config(*machine, release)
        (bulk,) = scanned(path, config, settings=limits, on_keys=rows.extend).footprints
    keyspace.execute("SELECT", 2)
    for row in rows:
        assert keyspace.execute("OBJECT", "ENCODING", row.key).decode() == row.encoding
        expected = keyspace.expectation(row.key).memory_usage
        assert row.memory_usage == pytest.approx(expected.mean, abs=0 if expected.is_exact else 1)
    whole = keyspace.census()
    assert bulk.keys == whole.totals.keys
    assert bulk.total == pytest.approx(whole.expected.allocated.mean, abs=0.51)
    assert (bulk.low == bulk.high) == (not whole.expected.allocated.variance)


def test_a_load_can_leave_two_arrays_until_the_next_write(tmp_path):
    texts = [it for n in range(5) for it in (b"f%d" % n, b"v" * (70 if n == 2 else 1))]
    keyspace = Keyspace()
    keyspace.load(saved.write(tmp_path / "d", [saved.key(b"h", saved.members("hash", texts))]))

    def arrays():
        return [charge.usable for charge in keyspace.explain("h") if "table" in charge.name]

    assert arrays() == [32, 64]
    keyspace.execute("HDEL", "h", "f0")
    assert arrays() == [64]
    keyspace.execute("FLUSHALL")
    assert keyspace.heap.allocated == 0


def test_a_whole_load_needs_an_empty_keyspace_and_knows_what_it_cannot_hold():
    keyspace = Keyspace("redis-7.2.3")
    keyspace.load(path := dumps.RECORDED / "streams-field-ttl+redis-7.4.1.rdb.gz")
    reasons = list(keyspace.unknown.values())
    assert reasons
    assert all("a hash whose fields expire" in reason for reason in reasons)
    assert keyspace.totals().keys + len(reasons) == 262
    with pytest.raises(InputError, match="only into an empty keyspace"):
        keyspace.load(path)


@given(
    st.lists(dumps.texts | st.just(b"x" * 16378), max_size=12),
    st.sampled_from(FORMS),
    st.sampled_from(FORMS),
)
def test_counted_sizes_are_those_of_real_packs(texts, saved_as, form):
    size, data = len(packs_for(form).image_of(texts)), packs_for(saved_as).image_of(texts)
    assert encoded_size(form, texts) == size
    kept = form.name is saved_as.name
    assert blob_size(form, Blob("list", saved_as.name, data)) == (len(data) if kept else size)


@pytest.mark.parametrize("release", LOADERS)
def test_prices_by_likeness_are_the_measured_ones(release):
    rng, prices = random.Random(0), Pricer(Config(release=release)).prices
    forecast = prices.forecast
    for _ in range(150):
        first, second, expires = rng.randrange(140), rng.randrange(140), rng.random() < 0.5
        first //= rng.choice([1, 4])
        real = forecast.key(first, second, expires=expires)
        assert prices.keys[first, expires, second][:7] == real[:7]
        assert prices.members["hash"][first, second] == forecast.member(Kind.HASH, first, second)
        length = rng.choice([20, 90, 240, 65_510]) + rng.randrange(40)
        assert prices.strings[length] == forecast.string(length)


def _old_array_stays(rng, history):
    """One load of a Redis dictionary, with each addition moving one chain."""

    def slots_for(count):
        return max(4, 1 << (count - 1).bit_length())

    def chains(items):
        return len({rng.randrange(slots) for _ in range(items)})

    slots, left = 0 if history.first is None else slots_for(history.first), 0
    for used in range(history.count):
        if used == history.taken and not left and history.expanded >= max(used, slots + 1):
            left, slots = chains(used), slots_for(history.expanded)
        left = max(left - 1, 0)
        if not left and used >= slots:
            left, slots = chains(used) if slots else 0, slots_for(used + 1)
    return left > 0


@pytest.mark.parametrize(
    "history",
    [
        History(13, 4, 5, 8),
        History(13, None),
        History(210, None),
        History(26, 10, 11, 15),
        History(52, 20, 21, 31),
    ]
    + [History(count, 12, 12, count) for count in (18, 21)],
)
def test_the_odds_of_ending_in_a_rehash(history):
    rng, table = random.Random(0), Pricer(Config()).prices.forecast.sizing()
    outcomes = Growth.of(table).outcomes(history)
    seen = sum(_old_array_stays(rng, history) for _ in range(2000)) / 2000
    assert 0.02 < seen < 0.98
    assert sum(odds for it, odds in outcomes.items() if it.old) == pytest.approx(seen, abs=0.04)


@pytest.fixture(scope="module")
def mixed(tmp_path_factory):
    return dump_data.write_mixed(tmp_path_factory.mktemp("dumps") / "mixed.rdb", 3000)


@pytest.fixture
def advised(scanned):
    def run(path):
        found = scanned(path, "redis-7.2.3", advises=True)
        return found.footprints, [(each.action, each.total) for each in found.advice]

    return run


def test_the_fast_loop_changes_nothing(advised, mixed, tmp_path, monkeypatch):
    jobs = dump_data.write_jobs(tmp_path / "jobs.rdb", 300)
    paths = [mixed, jobs, dumps.RECORDED / "every-encoding+redis-7.2.3.rdb.gz"]
    fast = list(map(advised, paths))
    monkeypatch.setattr(source, "CHECKED_BYTES", 0)
    assert advised(mixed) == fast[0]
    monkeypatch.setattr(skim, "_skim", lambda *arguments: None)
    assert list(map(advised, paths)) == fast


def test_forgetting_changes_nothing(advised, mixed, monkeypatch):
    roomy = advised(mixed)
    monkeypatch.setattr(skim, "BATCH", 500)
    monkeypatch.setattr(scan, "_PARTS_HELD", 0)
    monkeypatch.setattr(trials, "_ENTRIES_HELD", 0)
    monkeypatch.setattr(shortcuts, "_SHAPES_REMEMBERED", 0)
    assert advised(mixed) == roomy


@pytest.mark.parametrize(
    ("release", "metadata"), [("redis-8.2.3", 8 + 2400), ("redis-8.6.2", 8 + 32 + 2400)]
)
def test_a_loaded_table_of_keys_asks_for_its_dict_and_metadata(tmp_path, release, metadata):
    """Only from 8.6 are there four counters in front of the histogram."""
    keyspace = Keyspace(release, allocator="exact")
    keyspace.load(saved.write(tmp_path / "d", [saved.key(b"k", saved.string(b"v"))]))
    (block,) = keyspace.client.db.own_blocks
    assert keyspace.client.process.zmalloc.usable_size(block) == 56 + metadata


@given(dumps.numbers | st.integers(-(2**63), 2**63).map(lambda number: b"%d" % number))
def test_an_integers_shape_has_all_that_decides_its_size(text):
    def facts(number):
        return len(str(number)), 0 <= number < 10_000, -(2**31) <= number < 2**31

    shape = string_shape(text)
    if -(2**63) <= int(text) < 2**63:
        assert facts(int(shape)) == facts(int(text))
    else:
        assert shape == len(text)


@pytest.mark.parametrize("release", ["redis-6.2.14", "redis-7.2.3"])
def test_sets_whose_later_members_are_read_as_lengths(tmp_path, scanned, release):
    """The first member tells whether the texts of the others can matter."""
    keys = [
        saved.key(b"%d:%d" % (size, text_at), saved.members("set", members))
        for size in (16, 17, 128, 129, 513)
        for text_at in (0, 15, 16, size)
        for members in [[b"m" if n == text_at else b"%d" % (n * 99) for n in range(size)]]
    ]
    path = saved.write(tmp_path / "sets.rdb", dict.fromkeys(keys))
    keyspace, rows = Keyspace(release), []
    keyspace.load(path)
    scanned(path, release, on_keys=rows.extend)
    assert {row.encoding for row in rows} >= {"intset", "hashtable"}
    for row in rows:
        assert keyspace.execute("OBJECT", "ENCODING", row.key).decode() == row.encoding
        assert row.elements == keyspace.execute("SCARD", row.key)
        expected = keyspace.expectation(row.key).memory_usage.mean
        assert row.memory_usage == pytest.approx(expected, abs=1)
