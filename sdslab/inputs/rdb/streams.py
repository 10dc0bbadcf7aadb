"""Reading a stream: its nodes, its groups with their consumers, and its producers."""

import time
from collections.abc import Callable, Iterator

from sdslab.inputs.rdb import packs
from sdslab.inputs.rdb.records import Damage, Ids, Packing, Party, Stream, StreamLength, StreamNode
from sdslab.inputs.rdb.source import Source

FIRST, WITH_COUNTERS, WITH_ACTIVITY, WITH_PRODUCERS, WITH_RELEASED = STREAMS = (15, 19, 21, 26, 27)
ID_SIZE = 16

_RUN = 4096


def _skip_lengths(source: Source, count: int) -> None:
    for _ in range(count):
        source.length()


def _ids(source: Source, read: Callable[[], bytes | None]) -> Iterator[Ids]:
    count = source.count()
    for done in range(0, count, _RUN):
        found = [read() for _ in range(min(_RUN, count - done))]
        yield Ids([each for each in found if each is not None])


def _id(source: Source) -> int:
    return source.length() << 64 | source.length()


def _pending(source: Source) -> Iterator[Ids]:
    count = source.count()
    for done in range(0, count, _RUN):
        ids, deliveries = [], []
        for _ in range(min(_RUN, count - done)):
            ids.append(source.take(ID_SIZE))
            deliveries.append((source.integer(8), source.length()))
        yield Ids(ids, deliveries)


def _group(source: Source, form: int) -> Iterator[Party | Ids]:
    name, last_id = source.text(), _id(source)
    yield Party("group", name, last_id, source.length() if form >= WITH_COUNTERS else None)
    yield from _pending(source)
    for _ in range(source.count()):
        name, times = source.text(), [source.integer(8) for _ in range(1 + (form >= WITH_ACTIVITY))]
        yield Party("consumer", name, times=times)
        yield from _ids(source, lambda: source.take(ID_SIZE))
    if form >= WITH_RELEASED:
        source.skip(ID_SIZE * source.count())


def _producers(source: Source) -> Iterator[Party | Ids]:
    remembered_since = 1000 * (time.time() - source.length())
    source.length()

    def remembered() -> bytes | None:
        name, added, _ = source.text(), source.length(), source.length()
        return name if added > remembered_since else None

    for _ in range(source.count()):
        yield Party("producer", source.text())
        yield from _ids(source, remembered)
    _skip_lengths(source, 2)


def _parts(source: Source, form: int) -> Iterator[StreamNode | StreamLength | Party | Ids]:
    for _ in range(source.count()):
        first_id, data = source.text(), source.block()
        if len(first_id) != ID_SIZE:
            raise Damage(f"a stream's node has an id of {len(first_id):,} bytes")
        packs.entry_count(Packing.LISTPACK, data)
        yield StreamNode(first_id, data)
    entries, last_id = source.length(), _id(source)
    if form >= WITH_COUNTERS:
        _skip_lengths(source, 2)  # the first id, which the nodes tell too
        yield StreamLength(entries, last_id, _id(source), source.length())
    else:
        yield StreamLength(entries, last_id)
    for _ in range(source.count()):
        yield from _group(source, form)
    if form >= WITH_PRODUCERS:
        yield from _producers(source)


def read_stream(source: Source, form: int) -> Stream:
    return Stream(_parts(source, form))
