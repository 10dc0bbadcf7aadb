"""The doctor's diagnosis of running servers: of one, or of each and of their sum."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

from attrs import evolve

from sdslab.errors import InputError
from sdslab.inputs.live.asking import ask_for_record
from sdslab.inputs.live.connection import NOT_ALLOWED, Connection
from sdslab.inputs.opened import Input
from sdslab.inputs.server.record import INFO, ServerRecord
from sdslab.inputs.stream import OnProgress
from sdslab.sizes import rounded_size
from sdslab.studies.doctor.accounts import BEYOND_USED_MEMORY, PARTS
from sdslab.studies.doctor.causes.case import Cause
from sdslab.studies.doctor.diagnosis import Diagnosis, diagnose
from sdslab.studies.doctor.dumps import diagnose_with_dump, request_for, with_loader
from sdslab.studies.doctor.keys import KeyCosts
from sdslab.studies.doctor.server import Given, identify
from sdslab.studies.live.findings import LiveFindings
from sdslab.studies.live.remarks import remarks_on, why_incomplete
from sdslab.studies.live.visits import Tour, sample_keys
from sdslab.studies.rdb.findings import Findings
from sdslab.words import counted, listed

_INCOMPLETE = "This is incomplete; see below."


def replies_of(connection: Connection, pasted: ServerRecord | None = None) -> ServerRecord:
    """What the server says, with what was `pasted` in place of the replies that it refuses."""
    record = ask_for_record(connection)
    if pasted:
        record.info, record.config = pasted.info | record.info, pasted.config | record.config
        record.memory_stats = record.memory_stats or pasted.memory_stats
        record.malloc_stats = record.malloc_stats or pasted.malloc_stats
        record.clients = record.clients or pasted.clients
        record.remarks += pasted.remarks
        record.refused = {it: why for it, why in record.refused.items() if it not in pasted.replies}
    return record


def _key_costs(findings: LiveFindings) -> KeyCosts:
    footprint, usage = findings.footprints[0], findings.usage
    return KeyCosts(
        source="scan",
        footprint=footprint,
        keys_read=findings.seen,
        margin=findings.margin,
        slack=round(usage.priced) - footprint.memory_usage,
        modules=usage.modules.total(),
        unread=round(usage.unread),
    )


def examine(
    tour: Tour,
    given: Given,
    *,
    pasted: ServerRecord | None = None,
    top: int = 10,
    advises: bool = True,
    on_progress: OnProgress | None = None,
) -> tuple[Diagnosis, LiveFindings | None]:
    """The findings are None if no key was measured."""

    def one(connection: Connection) -> tuple[str, Diagnosis, LiveFindings | None]:
        record = replies_of(connection, pasted)
        server = with_loader(identify(record, given=given))
        request = request_for(server, top=top, advises=advises)
        sample = sample_keys(
            connection,
            record,
            server,
            request,
            tour.plan,
            as_counted_before=True,
            on_progress=on_progress,
        )
        record.remarks += remarks_on(sample)
        findings = LiveFindings.of(request, [sample]) if sample.usage.total else None
        if not (findings or "used_memory" in record.info or record.memory_stats or record.clients):
            reason = record.refused.get(INFO, "its reply has no used_memory")
            advice = ". The user needs at least +info" if reason == NOT_ALLOWED else ""
            raise InputError(
                f"{connection.address} gives no figures, not even for INFO: {reason}{advice}"
            )
        it = diagnose(record, server, _key_costs(findings) if findings else None)
        # The doctor would otherwise ask for the URL that it has just been given.
        steps = [step for step in it.next_steps if "URL" not in step]
        if it.keys and it.keys.margin and any(cause.part == "unexplained" for cause in it.causes):
            steps.insert(0, "--scan all would find any huge keys that the sample has missed.")
        it = evolve(it, next_steps=steps, is_complete=not why_incomplete(sample.walk))
        return str(connection.address), it, findings

    results, absences = tour.visit(one)
    (_, it, findings), scanned = results[0], [each for _, _, each in results if each]
    if results[1:] or absences:
        samples = [sample for each in scanned for sample in each.samples]
        findings = LiveFindings.of(scanned[0].request, samples) if scanned else None
        it = _sum({name: each for name, each, _ in results}, findings, absences)
    return it if it.is_complete else evolve(it, answer=f"{it.answer} {_INCOMPLETE}"), findings


def examine_with_dump(
    tour: Tour,
    dump: Input,
    given: Given,
    *,
    pasted: ServerRecord | None = None,
    top: int = 10,
    advises: bool = True,
) -> tuple[Diagnosis, Findings]:
    """The server is asked only about itself, and its keys are taken from its dump."""
    with dump:
        [record], _ = tour.visit(lambda connection: replies_of(connection, pasted))
        return diagnose_with_dump(dump, record, given, top=top, advises=advises)


def _summed_causes(nodes: Mapping[str, Diagnosis]) -> Iterator[Cause]:
    """Each is told as on the node where it is largest."""
    by_part = defaultdict[str, dict[str, Cause]](dict)
    for name, node in nodes.items():
        for cause in node.causes:
            by_part[cause.part][name] = cause
    for causes in by_part.values():
        name, largest = max(causes.items(), key=lambda it: it[1].bytes)
        freed = [it.freed for it in causes.values() if it.freed is not None]
        yield evolve(
            largest,
            bytes=sum(it.bytes for it in causes.values()),
            evidence=f"On {name}, where it is {rounded_size(largest.bytes)}: {largest.evidence}",
            freed=sum(freed) if freed else None,
        )


def _answer(nodes: Mapping[str, Diagnosis], used: int | None) -> str:
    servers = counted(len(nodes), "server")
    troubled = [name for name, it in nodes.items() if not it.is_healthy]
    if not troubled:
        return f"Nothing is wrong on {servers}, with {rounded_size(used or 0)} in use in all."
    worst = max(troubled, key=lambda name: sum(it.bytes for it in nodes[name].causes[:1]))
    others = listed(name for name in troubled if name != worst)
    rest = f" Look at {others} too." if others else " Nothing is wrong on the others."
    if len(nodes) == 1:
        return f"On {worst}: {nodes[worst].answer}"
    return f"On {worst}, one of {servers}: {nodes[worst].answer}{rest}"


def _merged(sentences: Mapping[str, Sequence[str]]) -> list[str]:
    """A sentence that does not hold for every server names those that it is about."""
    servers = defaultdict[str, list[str]](list)
    for name, some in sentences.items():
        for sentence in some:
            servers[sentence].append(name)
    return [
        sentence if len(names) == len(sentences) else f"{listed(names)}: {sentence}"
        for sentence, names in servers.items()
    ]


def _sum(
    nodes: Mapping[str, Diagnosis], findings: LiveFindings | None, absences: Sequence[str]
) -> Diagnosis:
    each = list(nodes.values())
    used = sum(it.used_memory or 0 for it in each) or None
    rss = sum(it.rss or 0 for it in each) if all(it.rss for it in each) else None
    known = [part for part in PARTS if rss or part not in BEYOND_USED_MEMORY]
    return evolve(
        each[0],
        answer=_answer(nodes, used),
        is_healthy=all(it.is_healthy for it in each),
        is_complete=not absences and all(it.is_complete for it in each),
        rss=rss,
        used_memory=used,
        parts={part: sum(it.parts[part] for it in each if part in known) for part in PARTS},
        bases={part: basis for it in each for part, basis in it.bases.items()}
        | ({"data": "sampled"} if findings and findings.margin else {}),
        causes=sorted(_summed_causes(nodes), key=lambda cause: -cause.bytes),
        keys=_key_costs(findings) if findings else None,
        assumed=_merged({name: it.assumed for name, it in nodes.items()}),
        notes=[*absences, *_merged({name: it.notes for name, it in nodes.items()})],
        next_steps=_merged({name: it.next_steps for name, it in nodes.items()}),
        nodes=nodes,
    )
