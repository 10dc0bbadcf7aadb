"""Pricing a server's dump for that server. Only this part of the doctor needs the dump reader."""

from attrs import evolve

from sds.releases import release_among
from sdslab.inputs.opened import Input
from sdslab.inputs.server.record import ServerRecord
from sdslab.keyspace.loading.rules import LOADERS
from sdslab.studies.doctor.diagnosis import Diagnosis, diagnose
from sdslab.studies.doctor.keys import KeyCosts
from sdslab.studies.doctor.server import HAS_SLOTS, Given, Server, identify
from sdslab.studies.rdb.findings import Findings
from sdslab.studies.rdb.remarks import recorded_memory
from sdslab.studies.rdb.scan import Request, Selection, scan
from sdslab.studies.rdb.shards import open_dump


def with_loader(server: Server) -> Server:
    """The same server, modelled by the nearest release whose keys can be priced."""
    release = release_among(server.config.release, LOADERS)
    config = server.config._replace(release=release if release.stands_for else release.name)
    return evolve(server, config=config)


def request_for(server: Server, *, top: int, advises: bool) -> Request:
    return Request(
        configs=[server.config],
        # A dump's replies are from the time of the save, when later expiry times had not come.
        selection=Selection(now=None),
        settings=server.settings,
        top=top,
        advise_on=0 if advises else None,
    )


def diagnose_with_dump(
    file: Input, record: ServerRecord, given: Given, *, top: int, advises: bool
) -> tuple[Diagnosis, Findings]:
    with open_dump(file, [*record.config.items(), *given.settings]) as dump:
        fields = dump.contents.fields | ({HAS_SLOTS: "1"} if dump.contents.has_slots else {})
        server = with_loader(identify(record, dump=fields, given=given))
        request = request_for(server, top=top, advises=advises)
        shard = scan(dump, request, None)
    findings = Findings(request, [shard])
    of_modules = sum(keys for keys, _ in findings.modules.values())
    keys_read = findings.focus.keys + shard.expired + of_modules
    costs = KeyCosts(source="dump", footprint=findings.focus, keys_read=keys_read)
    return diagnose(record, server, costs, used_at_save=recorded_memory(shard)), findings
