import tracemalloc

import pytest
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, rule

import emu
import sds
from allocator import ALLOCATORS, make_allocator
from emu import TARGETS, Machine
from sds import RELEASES, Library
from sds.prototypes import prototypes


def library(target="x86_64", allocator="jemalloc", **options):
    return Library(make_allocator(allocator, Machine(target)), **options)


def content(lib, s):
    return lib.machine.read(s, lib.sdslen(s))


def test_the_bytes_are_the_truth():
    lib = library()
    s = lib.sdsnew(b"hello")
    lib.machine.write(s - 1, bytes([2 << 3]))
    assert content(lib, s) == b"he"
    lib.machine.write(s - 1, b"\7")
    assert (lib.sdslen(s), lib.sdsavail(s), lib.sdsAllocPtr(s)) == (0, 0, s)


def test_aligned_flags_land_in_tail_padding():
    lib = library(headers="aligned")
    s = lib.sdsnewlen(b"x" * 300, 300)
    assert lib.machine.state(s - 2) is emu.State.UNINITIALISED
    labels = [part.label for part in sds.dissect(lib, s).parts()]
    assert labels[:5] == ["len", "alloc", "flags (unused)", "flags", "content"]


@pytest.mark.parametrize(
    ("target", "largest", "chosen"),
    [("x86_64", 2**32 - 1, 4), ("i386", 2**32 - 1, 3), ("win64", 2**64 - 1, 3)],
)
def test_type_32_per_target(target, largest, chosen):
    lib = library(target)
    assert (lib.sdsTypeMaxSize(sds.SDS_TYPE_32), lib.sdsReqType(-1)) == (largest, chosen)


def test_gigabytes_of_zeros_cost_the_host_nothing():
    tracemalloc.start()
    lib = library()
    s = lib.sdscat(lib.sdsMakeRoomFor(lib.sdsnewlen(0, 5 << 30), 2 << 30), b"end")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert lib.machine.read(s + (5 << 30) - 2, 6) == b"\0\0end\0"
    assert lib.sdsalloc(s) >= 7 << 30
    assert peak < 100 << 20


@pytest.mark.parametrize(
    ("template", "expanded"),
    [(b"a{x}{{b}{yy}", b"aX{b}YY"), (b"", b""), (b"{no}", None), (b"a{", None), (b"{x", None)],
)
def test_sdstemplate(template, expanded):
    lib = library()

    def upper(name, context):
        assert context == 7
        return None if content(lib, name) == b"no" else lib.sdsnew(content(lib, name).upper())

    s = lib.sdstemplate(template, upper, 7)
    assert (content(lib, s) if s else None) == expanded
    lib.sdsfree(s)
    assert lib.heap.allocated == 0


def test_arrays_and_text_may_be_addresses():
    lib = library()
    array, count = lib.sdssplitlen(lib.sdsnew(b"a--b--"), 6, b"--", 2)
    assert content(lib, lib.sdsjoinsds(array, count, lib.sdsnew(b"+"), 1)) == b"a+b+"


def test_sdscopytobuffer():
    lib = library(release="valkey")
    s, buffer = lib.sdsnew(b"abc"), lib.machine.map(8)
    assert lib.sdscopytobuffer(0, 0, s, 0) == lib.sdscopytobuffer(buffer, 5, s, buffer + 5) == 5
    assert lib.machine.read(buffer, 6) == b"\x18abc\0\1"


def test_misuse_is_explained():
    lib = library()
    with pytest.raises(emu.InvalidFree, match="3 bytes inside the block at"):
        lib.heap.free(lib.sdsempty())
    with pytest.raises(emu.OutOfBounds, match="literal of 3 bytes"):
        lib.sdsnewlen(b"abc", 9)
    with pytest.raises(TypeError, match="not str"):
        lib.sdsnew("abc")
    s = lib.sdsempty()
    with pytest.raises(emu.UseAfterFree):
        lib.sdscatlen(lib.sdscat(s, b"x" * 99), s, 1)


def test_each_release_has_only_its_own_functions():
    old = library(release="5.0")
    s = old.sdsempty()
    with pytest.raises(sds.MissingFunction, match=r"it is in redis-6\.2\.14, redis-7\.0\.15"):
        old.sdsResize(s, 1, 0)
    with pytest.raises(TypeError, match=r"sdsRemoveFreeSpace\(s\)"):
        old.sdsRemoveFreeSpace(s, 0)
    with pytest.raises(sds.MissingFunction, match=r"SDS_NOINIT; it is in redis-5"):
        library(release="3.2").sdsnewlen(sds.SDS_NOINIT, 1)
    with pytest.raises(emu.UnknownName):
        library(release="7")
    for release in RELEASES.values():
        assert set(prototypes(release)) == release.functions <= set(dir(Library))


data = st.binary(max_size=40) | st.sampled_from([31, 125, 253, 256, 65530]).map(lambda n: b"aB" * n)
index = st.integers(-50, 300)


class StringModel(RuleBasedStateMachine):
    @initialize(
        target_name=st.sampled_from(list(TARGETS)),
        allocator=st.sampled_from(list(ALLOCATORS)),
        release=st.sampled_from(list(RELEASES)),
        headers=st.sampled_from(["packed", "aligned"]),
        first=data,
    )
    def start(self, target_name, allocator, release, headers, first):
        self.lib = library(target_name, allocator, release=release, headers=headers)
        self.s, self.model = self.lib.sdsnewlen(first, len(first)), first

    @rule(more=data)
    def append(self, more):
        self.s, self.model = self.lib.sdscatlen(self.s, more, len(more)), self.model + more

    @rule(other=data)
    def replace(self, other):
        self.s, self.model = self.lib.sdscpylen(self.s, other, len(other)), other

    @rule(length=st.integers(0, 600))
    def grow(self, length):
        self.s, self.model = self.lib.sdsgrowzero(self.s, length), self.model.ljust(length, b"\0")

    @rule(start=st.integers(0, 50), end=index)
    def cut(self, start, end):
        if end >= -len(self.model):
            self.lib.sdsrange(self.s, start, end)
            self.model = self.model[start : end % len(self.model) + 1 if end < 0 else end + 1]

    @rule()
    def trim_and_upper(self):
        self.lib.sdstoupper(self.lib.sdstrim(self.s, b"a"))
        self.model = self.model.strip(b"a\0").upper()

    @rule(number=st.integers(-(2**63), 2**63 - 1))
    def format(self, number):
        self.s = self.lib.sdscatprintf(self.lib.sdscatfmt(self.s, b"%I%%", number), b"%lld", number)
        self.model += b"%d%%%d" % (number, number)

    @rule(room=st.integers(0, 70_000))
    def make_room_and_shrink(self, room):
        self.s = self.lib.sdsMakeRoomFor(self.s, room)
        assert self.lib.sdsavail(self.s) >= room
        regrow = [0] * (self.lib.arity("sdsRemoveFreeSpace") - 1)
        self.s = self.lib.sdsRemoveFreeSpace(self.s, *regrow)

    @invariant()
    def equals_the_model_and_fits_its_only_block(self):
        anatomy = sds.dissect(self.lib, self.s)
        assert self.lib.machine.read(self.s, anatomy.len + 1) == self.model + b"\0"
        assert min(anatomy.spare, anatomy.stranded) >= 0
        assert sum(part.size for part in anatomy.parts()) == self.lib.heap.allocated


TestStringModel = StringModel.TestCase
