"""Findings for programs: records for JSON and CSV, and SARIF for code scanning."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from urllib.parse import quote

from sdslab.config import Config
from sdslab.studies.check import Finding, Verdict
from sdslab.views.data import Record
from sdslab.views.text.check import Shown, Summary, expectation

_FIELDS = [name for name in Finding._fields if name not in ("axes", "failures")]
COLUMNS = [*_FIELDS, "call", "cves"]
_SARIF_SCHEMA = "https://json.schemastore.org/sarif-2.1.0.json"


def finding_record(finding: Finding, config: Config) -> Record:
    return {**config.record(), **{name: getattr(finding, name) for name in COLUMNS}}


def coverage_record(verdict: Verdict) -> Record:
    report, reach = verdict.report, verdict.reach
    record = report.config.record()
    record |= {"calls": report.calls, "refused": report.refused, "not_tried": report.not_tried}
    if verdict.baseline:
        record |= {"baseline": verdict.baseline, "known": verdict.known}
    if verdict.brief:
        record["brief"] = True
    if verdict.zmalloc:
        record["zmalloc"] = verdict.zmalloc
    if reach:
        record |= dict(zip(("branches_taken", "branches"), reach.branches, strict=True))
        record |= dict(zip(("lines_reached", "lines"), reach.lines, strict=True))
        record |= {"never_reached": reach.never_reached(), "partly_taken": reach.partly_taken()}
    return record


def _records(
    summary: Summary, shown: list[Shown], part: Callable[[Verdict], list[Finding]]
) -> list[Record]:
    """A row for each configuration's finding, or from the plain command one for each cause."""
    if not summary.is_plain:
        return [
            finding_record(it, each.report.config) for each in summary.verdicts for it in part(each)
        ]
    return [
        {**finding_record(finding, configs[0]), "configurations": [it.record() for it in configs]}
        for finding, configs in shown
    ]


def finding_records(summary: Summary) -> list[Record]:
    return _records(summary, summary.new, lambda it: it.report.findings)


def other_parts(summary: Summary) -> dict[str, object]:
    """What JSON has beside the findings."""
    parts: dict[str, object] = {"coverage": list(map(coverage_record, summary.verdicts))}
    if summary.is_plain:
        parts["not_tried"] = summary.configurations_not_tried()
    if summary.baseline:
        parts["mended"] = _records(summary, summary.mended, lambda it: it.mended)
        parts["failing_in_both"] = _records(summary, summary.in_both, lambda it: it.in_both)
    return parts


def _rule(finding: Finding) -> str:
    return finding.invariant.replace(">", "exceeds").replace(" ", "-").replace("'", "")


def _uri(file: str) -> str:
    """Code scanning wants paths from the root of the checkout, which is where CI runs."""
    path = Path(file).resolve()
    if path.is_relative_to(here := Path.cwd().resolve()):
        return quote(path.relative_to(here).as_posix())
    return path.as_uri()


def _result(summary: Summary, shown: Shown) -> Record:
    finding, configs = shown
    location: dict[str, object] = {
        "logicalLocations": [{"name": finding.function, "kind": "function"}]
    }
    if finding.location:
        file, _, line = finding.location.rpartition(":")
        place = {"artifactLocation": {"uri": _uri(file)}, "region": {"startLine": int(line)}}
        location["physicalLocation"] = place
    text = f"{finding.message} {expectation(finding)} On {summary.where(shown)}."
    cause = f"{finding.function} {finding.invariant} {finding.call}".encode()
    return {
        "ruleId": _rule(finding),
        "level": finding.severity,
        # SARIF takes single braces for placeholders.
        "message": {"text": text.replace("{", "{{").replace("}", "}}")},
        "locations": [location],
        "partialFingerprints": {"cause/v1": hashlib.sha256(cause).hexdigest()[:32]},
        "properties": {
            "reproducer": finding.reproducer,
            "cves": finding.cves,
            "configurations": [config.record() for config in configs],
        },
    }


def sarif(summary: Summary) -> Record:
    """A SARIF 2.1.0 log with one run."""
    meanings = {_rule(finding): finding.invariant for finding, _ in summary.new}
    rules = [{"id": rule, "shortDescription": {"text": text}} for rule, text in meanings.items()]
    run = {
        "tool": {"driver": {"name": "sdslab", "rules": rules}},
        "results": [_result(summary, shown) for shown in summary.new],
        "properties": other_parts(summary),
    }
    return {"$schema": _SARIF_SCHEMA, "version": "2.1.0", "runs": [run]}
