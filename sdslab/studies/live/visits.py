"""Visiting servers one after another: each one's replies, and a sample of its keys."""

from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar

from attrs import frozen

from sdslab.errors import InputError
from sdslab.inputs.live.address import Address
from sdslab.inputs.live.asking import cluster_primaries, databases_of
from sdslab.inputs.live.connection import Connection
from sdslab.inputs.live.walk import Plan, Walk
from sdslab.inputs.rdb.records import Contents
from sdslab.inputs.server.record import ServerRecord
from sdslab.inputs.stream import OnProgress
from sdslab.keyspace.loading.rules import LOADERS
from sdslab.studies.doctor.figures import Figures
from sdslab.studies.doctor.server import Server
from sdslab.studies.live.sample import Sample, Sampler
from sdslab.studies.rdb.scan import OnKeys, Request
from sdslab.studies.rdb.shards import fewer_collections

Result = TypeVar("Result")

_NOT_KEYS = (
    *("used_memory_startup", "used_memory_scripts", "mem_aof_buffer"),
    *("mem_clients_normal", "mem_clients_slaves", "mem_replication_backlog"),
)


@frozen(kw_only=True)
class Tour:
    """The servers to visit. With `whole_cluster`, it is the primaries of the first's cluster."""

    addresses: Sequence[Address]
    plan: Plan
    whole_cluster: bool = False

    def _stops(self) -> Sequence[Address]:
        if not self.whole_cluster:
            return list(dict.fromkeys(self.addresses))
        with Connection(self.addresses[0]) as connection:
            return cluster_primaries(connection)

    def visit(self, study: Callable[[Connection], Result]) -> tuple[list[Result], list[str]]:
        """What `study` made of each server, and a sentence for each that failed while others did
        not."""
        results, failures = list[Result](), dict[Address, InputError]()
        for address in self._stops():
            try:
                with Connection(address) as connection:
                    results.append(study(connection))
            except InputError as error:
                failures[address] = error
        if not results:
            raise next(iter(failures.values()), InputError("the cluster has no primary"))
        return results, list(_absences(failures))


def _absences(failures: dict[Address, InputError]) -> Iterator[str]:
    for address, error in failures.items():
        reason = str(error).removeprefix(f"cannot connect to {address}: ")
        yield f"This is incomplete: {address} is left out ({reason})."


def contents_of(server: Server) -> Contents:
    """What the server's dump would say of its writer. A payload corrects the version."""
    product, _, version = (server.name or "").partition(" ")
    fields = {"redis-bits": str(8 * server.pointer_size)}
    fields |= {f"{product.lower()}-ver": version} if version else {}
    return Contents(LOADERS[server.config.axes()["release"]].newest_version, False, fields)


def sample_keys(
    connection: Connection,
    record: ServerRecord,
    server: Server,
    request: Request,
    plan: Plan,
    *,
    as_counted_before: bool = False,
    on_keys: OnKeys | None = None,
    on_progress: OnProgress | None = None,
) -> Sample:
    figures = Figures(record)
    used = figures.get("used_memory")
    walk = Walk(
        connection,
        record,
        databases_of(connection, record),
        plan,
        by_slot=server.is_cluster and server.reporting.has_slot_tables,
        on_progress=on_progress,
    )
    room = used and used - figures.total(*_NOT_KEYS)
    with fewer_collections():
        sampler = Sampler(walk, contents_of(server), request, on_keys)
        return sampler.run(server.config, room, as_counted_before=as_counted_before)
