"""A diagnosis as JSON, and its parts as rows of CSV."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from attrs import asdict
from attrs.filters import exclude

from sdslab.studies.doctor.diagnosis import Diagnosis
from sdslab.views.data import Record

if TYPE_CHECKING:
    from sdslab.studies.pricing.advice import Suggestion
    from sdslab.studies.rdb.findings import Findings


def _about_keys(
    it: Diagnosis, findings: "Findings | None", advice: "Sequence[Suggestion] | None"
) -> Record:
    if it.keys is None:
        return {"keys": None, "advice": None}
    from sdslab.views.data.footprint import footprint_record
    from sdslab.views.data.rdb import suggestion_record

    keys = {
        "source": it.keys.source,
        "keys_read": it.keys.keys_read,
        "margin": it.keys.margin,
        "unread": it.keys.unread,
        "remarks": findings.omissions if findings else [],
        **footprint_record(it.keys.footprint),
    }
    return {"keys": keys, "advice": advice and list(map(suggestion_record, advice))}


def _basis(it: Diagnosis, part: str) -> str:
    if it.used_memory is None and not it.parts[part]:
        return "unknown"
    return it.bases.get(part, "reported")


def diagnosis_record(
    it: Diagnosis, findings: "Findings | None" = None, advice: "Sequence[Suggestion] | None" = None
) -> Record:
    server, axes = it.server, it.server.config.axes()
    return {
        "answer": it.answer,
        "healthy": it.is_healthy,
        "complete": it.is_complete,
        "server": {
            "name": server.name,
            "release": axes["release"],
            "target": axes["target"],
            "allocator": axes["allocator"],
            "page_size": server.page_size,
            "cluster": server.is_cluster,
            "settings": dict(server.settings),
            "assumed": list(server.assumed),
        },
        "rss": it.rss,
        "used_memory": it.used_memory,
        "parts": dict(it.parts),
        "bases": {part: _basis(it, part) for part in it.parts},
        "causes": [asdict(cause, filter=exclude("fix")) for cause in it.causes],
        "replies": list(it.replies),
        "assumed": list(it.assumed),
        "notes": list(it.notes),
        "next_steps": list(it.next_steps),
        **_about_keys(it, findings, advice),
        "nodes": [{"address": name, **diagnosis_record(node)} for name, node in it.nodes.items()],
    }


def part_rows(it: Diagnosis) -> list[Record]:
    causes = {cause.part: cause for cause in it.causes}
    return [
        {
            "part": part,
            "bytes": size,
            "basis": _basis(it, part),
            "evidence": causes[part].evidence if part in causes else None,
            "remedy": causes[part].remedy if part in causes else None,
        }
        for part, size in it.parts.items()
    ]
