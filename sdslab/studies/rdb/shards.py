"""Scanning several dumps, each by itself and so in any process."""

import gc
import pickle
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Executor, Future, wait
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from attrs import frozen

from sdslab.inputs.opened import Input
from sdslab.inputs.rdb import Dump
from sdslab.inputs.stream import OnProgress
from sdslab.keyspace.settings import DEPTH
from sdslab.studies.commands import Settings
from sdslab.studies.pricing.footprint import KeyCost
from sdslab.studies.rdb.scan import OnKeys, Request, Shard, scan

# Shapes hold next to no cycles, and searching them for some is an eighth of the time.
OBJECTS_BETWEEN_COLLECTIONS = 1_000_000
_SECONDS_BETWEEN_REPORTS = 0.1


@contextmanager
def fewer_collections() -> Iterator[None]:
    before = gc.get_threshold()
    gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS)
    try:
        yield
    finally:
        gc.set_threshold(*before)


def needs_whole_texts(settings: Iterable[tuple[str, str]]) -> bool:
    """Compressing a list's nodes needs all of their content."""
    return any(name.lower() == DEPTH and text != "0" for name, text in settings)


def open_dump(
    path: Path | Input, settings: Settings, on_progress: OnProgress | None = None
) -> Dump:
    return Dump(path, on_progress, keeps_all=needs_whole_texts(settings))


@frozen
class _Spool:
    """The files through which a worker on this machine hands over its progress and its keys."""

    progress: Path
    keys: Path | None

    def report(self, done: int, total: int | None) -> None:
        # Counting by size makes it safe to read at any moment.
        with self.progress.open("ab") as file:
            file.truncate(done >> 10)

    def bytes_read(self) -> int:
        return self.progress.stat().st_size << 10 if self.progress.exists() else 0

    def write_keys(self, keys: Iterable[KeyCost]) -> None:
        assert self.keys
        with self.keys.open("ab") as file:
            pickle.dump(list(keys), file)

    def replay(self, on_keys: OnKeys) -> None:
        if self.keys and self.keys.exists():
            with self.keys.open("rb") as file, suppress(EOFError):
                while True:
                    on_keys(pickle.load(file))
            self.keys.unlink()


def _scan_file(path: Path, name: str, request: Request, spool: _Spool | None) -> Shard:
    dump = open_dump(path, request.settings, spool.report if spool else None)
    dump.name = name
    with dump:
        return scan(dump, request, spool.write_keys if spool and spool.keys else None)


def _can_be_opened_elsewhere(path: Path) -> bool:
    """A pipe or a descriptor belongs to this process."""
    is_own = str(path) == "-" or str(path).startswith(("/dev/fd/", "/dev/stdin", "/proc/self/"))
    return not is_own and path.is_file()


def scan_shards(
    paths: Sequence[Path],
    request_for: Callable[[Dump], Request],
    settings: Settings,
    *,
    jobs: int | None = None,
    executor: Executor | None = None,
    on_keys: OnKeys | None = None,
    on_progress: OnProgress | None = None,
) -> tuple[Request, list[Shard]]:
    """`request_for` is given the first dump, with its header read. Keys, shards and the first error
    come in the order of the files, however many `jobs` there are."""
    sizes = [path.stat().st_size if _can_be_opened_elsewhere(path) else 0 for path in paths]
    done, spools = [0] * len(paths), dict[int, _Spool]()

    def report(number: int, read: int, total: int | None = None) -> None:
        done[number] = read
        if on_progress:
            read = sum(done) + sum(spool.bytes_read() for spool in spools.values())
            on_progress(read, total if len(paths) == 1 else sum(sizes) if all(sizes) else None)

    with ExitStack() as stack:
        first = stack.enter_context(open_dump(paths[0], settings, partial(report, 0)))
        request, elsewhere = request_for(first), [n for n, size in enumerate(sizes) if size]
        if executor is None and len(elsewhere) > 1:
            from sdslab.workers import WorkerPool, cores

            if (workers := min(jobs or cores(), len(elsewhere))) > 1:
                folder = Path(stack.enter_context(TemporaryDirectory(prefix="sdslab-")))
                for n in elsewhere:
                    spools[n] = _Spool(folder / f"{n}.read", on_keys and folder / f"{n}.keys")
                pool = WorkerPool(workers, gc.set_threshold, (OBJECTS_BETWEEN_COLLECTIONS,))
                executor = stack.enter_context(pool)
        futures: dict[int, Future[Shard]] = {}
        for n in elsewhere if executor else ():
            assert executor
            name, place = str(paths[n]) if n else first.name, paths[n].absolute()
            futures[n] = executor.submit(_scan_file, place, name, request, spools.get(n))
            stack.callback(futures[n].cancel)
        shards = []
        for n, path in enumerate(paths):
            if n in futures:
                while wait([futures[n]], _SECONDS_BETWEEN_REPORTS).not_done:
                    report(n, 0)
                shards.append(futures[n].result())
                if (spool := spools.pop(n, None)) and on_keys:
                    spool.replay(on_keys)
                report(n, sizes[n])
            elif n:
                with open_dump(path, settings, partial(report, n)) as dump:
                    shards.append(scan(dump, request, on_keys))
            else:
                shards.append(scan(first, request, on_keys))
    return request, shards
