"""malloc and realloc against recordings, and against Debian's libraries.

allocators.jsonl has x86_64's usable sizes, as `runs` of [first, last, usable] and `larger` pairs.
i386.json has what ask.c printed on i386, as [requests, usable sizes]. Both are from Debian 12:
gperftools 2.10, mimalloc 2.0.9, musl 1.2.3 and glibc 2.36.
"""

import ctypes.util
import json
import lzma
import random
import subprocess
from pathlib import Path

import pytest

from allocator import make_allocator
from allocator.registry import allocator_name, allocator_notice
from emu import Machine, UnknownName
from sds import RELEASES
from sds.zmalloc import Zmalloc
from tests.oracles import program, require

HERE = Path(__file__).parent
RECORDED = lzma.decompress((HERE / "allocators.jsonl.xz").read_bytes()).splitlines()


@pytest.mark.parametrize("row", list(map(json.loads, RECORDED)), ids=lambda row: row["allocator"])
def test_every_recorded_usable_size(row):
    heap = make_allocator(row["allocator"], Machine(row["target"]))
    ends = [[end, usable] for *both, usable in row.get("runs", ()) for end in both]
    for request, usable in ends + row["larger"]:
        block = heap.malloc(request)
        assert (request, heap.usable_size(block)) == (request, usable)
        heap.free(block)


def modelled(name, triples, target="x86_64"):
    heap = make_allocator(name, Machine(target))
    for first, *others in triples:
        block = heap.malloc(first)
        sizes = [heap.usable_size(block)]
        for size in others:
            sizes.append(heap.usable_size(block := heap.realloc(block, size)))
        heap.free(block)
        yield sizes


@pytest.mark.parametrize("name", ["tcmalloc", "mimalloc", "glibc"])
def test_recorded_reallocs_on_i386(name):
    recorded = json.loads(lzma.decompress((HERE / "i386.json.xz").read_bytes()))[name]
    requests, sizes = zip(*recorded, strict=True)
    assert tuple(modelled(name, requests, "i386")) == sizes


def real(compiler, triples, folder, **environment):
    subprocess.run([program(compiler), HERE / "ask.c", "-o", folder / "ask"], check=True)
    lines = "".join("{} {} {}\n".format(*triple) for triple in triples)
    output = subprocess.check_output([folder / "ask"], input=lines, text=True, env=environment)
    return [list(map(int, line.split())) for line in output.splitlines()]


def random_triples(factors, bits=22):
    rng = random.Random(1)
    for _ in range(300):
        sizes = [int(2 ** rng.uniform(0, bits))]
        for _ in range(2):
            sizes.append(max(int(sizes[-1] * rng.choice(factors)) - rng.randrange(2), 0))
        yield sizes


BOTH_WAYS = (0.01, 0.4, 0.5, 0.55, 0.9, 1, 1.1, 1.2, 1.3, 3)


@pytest.mark.parametrize(
    ("name", "library"), [("tcmalloc", "tcmalloc_minimal"), ("mimalloc", "mimalloc")]
)
def test_a_preloaded_allocator(name, library, tmp_path):
    library = require(ctypes.util.find_library(library), f"lib{library}")
    triples = list(random_triples(BOTH_WAYS))
    assert list(modelled(name, triples)) == real("gcc", triples, tmp_path, LD_PRELOAD=library)


def test_musl(tmp_path):
    triples = list(random_triples(BOTH_WAYS))
    assert list(modelled("musl", triples)) == real("musl-gcc", triples, tmp_path)


def test_glibc_shrinks_and_remaps(tmp_path):
    # Near 128 KiB, and in growing an unmapped chunk, the answer depends on the top of the heap.
    triples = [t for t in random_triples((0.01, 0.5, 0.7, 0.9, 1)) if not 100_000 < t[0] < 140_000]
    triples = [t for t in triples if all(t)]
    triples += [[56, 40, 24], [200_000, 100, 5000], [200_000, 4072, 4073], [200_000, 10**6, 1]]
    assert list(modelled("glibc", triples)) == real("gcc", triples, tmp_path)
    assert list(modelled("glibc", [[56, 40], [200_000, 100]])) == [[56, 56], [200_688, 4080]]


@pytest.mark.parametrize(
    ("name", "size", "usable"), [("exact", 13, 5), ("musl", 13, 5), ("jemalloc", 8, 8)]
)
def test_zmalloc_counts_its_size_word_where_there_is_no_usable_size(name, size, usable):
    zmalloc = Zmalloc(make_allocator(name, Machine()), RELEASES["valkey-8.0.1"])
    block, other = zmalloc.malloc(5), zmalloc.malloc(100_000)
    assert (zmalloc.size(block), zmalloc.usable_size(block)) == (size, usable)
    assert (zmalloc.size_for(5), zmalloc.usable_for(5)) == (size, usable)
    other = zmalloc.realloc(other, 7)
    assert zmalloc.used_memory == size + zmalloc.size(other)
    zmalloc.free(other)
    assert zmalloc.used_memory == size


@pytest.mark.parametrize(("release", "size"), [("3.2.13", 12), ("7.0.15", 9), ("7.2.3", 13)])
def test_the_size_word_on_32_bits_depends_on_the_release(release, size):
    zmalloc = Zmalloc(make_allocator("musl", Machine("i386")), RELEASES[f"redis-{release}"])
    assert zmalloc.size(zmalloc.malloc(5)) == zmalloc.size_for(5) == zmalloc.used_memory == size


def test_libc_says_that_it_is_glibc_and_macos_is_refused_by_name():
    assert allocator_name("libc") == "glibc"
    assert "glibc" in allocator_notice("LIBC")
    assert allocator_notice("glibc") is None
    with pytest.raises(UnknownName, match="macOS's allocator is not modelled"):
        allocator_name("macos")
