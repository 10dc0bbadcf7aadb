"""Findings as records and for a terminal."""

from collections.abc import Sequence

from sdslab.config import Config, group_label, shared_label
from sdslab.studies.check import Finding, Report
from sdslab.studies.check.findings import SEVERITIES
from sdslab.views.data import Record
from sdslab.views.terminal import Terminal

_STYLES = {"error": "bold red", "warning": "bold yellow", "note": "bold cyan"}


def finding_record(finding: Finding) -> Record:
    record = finding._asdict()
    del record["failures"]
    return {**record.pop("axes"), **record}


def _plural(count: int, noun: str) -> str:
    return f"{count or 'no'} {noun}{'s' * (count != 1)}"


def _show_finding(terminal: Terminal, finding: Finding, where: str) -> None:
    others = len(finding.functions) - 1
    title = f"{finding.severity}: {finding.invariant}, in {finding.function}"
    title += f" and {_plural(others, 'more function')}" * bool(others)
    terminal.say(title + (f" (on {where})" if where else ""), _STYLES[finding.severity])
    if finding.location:
        terminal.line(f"  at {finding.location}")
    terminal.say(finding.message, indent=2)
    header = f" Header: {finding.header}." if finding.header else ""
    terminal.say(f"Expected {finding.expected}.{header}", indent=2)
    # The full program, in JSON, also prints the figures and frees everything.
    for line in finding.reproducer.splitlines()[1:-1]:
        if not line.startswith(('printf("len', 'printf("sds', " ")):
            terminal.line(f"    {line}", "green")


def show_reports(terminal: Terminal, reports: Sequence[Report]) -> None:
    configs = [report.config for report in reports]
    label = shared_label(configs)
    terminal.heading(
        f"Checked {label}"
        if len(configs) == 1
        else f"Checked {len(configs)} configurations" + f" ({label})" * bool(label)
    )
    causes: dict[tuple[int, str, str, str], list[tuple[Finding, Config]]] = {}
    for report in reports:
        for finding in report.findings:
            # The same call failing in the same way is one finding, wherever it happens.
            call = finding.message.partition(" gives")[0]
            key = (SEVERITIES.index(finding.severity), finding.function, finding.invariant)
            alike = (*key, "" if finding.severity == "note" else call)
            causes.setdefault(alike, []).append((finding, report.config))
    for _, found in sorted(causes.items(), key=lambda cause: cause[0][0]):
        terminal.say()
        where = group_label([config for _, config in found], configs) if len(configs) > 1 else ""
        _show_finding(terminal, found[0][0], where)
    terminal.say()
    if len(reports) > 1:
        terminal.table(
            ["~on", "calls", "errors", "warnings", "notes"],
            [
                [
                    group_label([r.config], configs),
                    r.calls,
                    len(r.errors),
                    len(r.warnings),
                    len(r.notes),
                ]
                for r in reports
            ],
        )
        terminal.say()
    calls, refused = sum(r.calls for r in reports), sum(r.refused for r in reports)
    gaps = dict.fromkeys(gap for r in reports for gap in r.not_tried)
    if len(reports) > 1:
        gaps = dict.fromkeys(
            g if not g[0].isdigit() else "some " + g.partition(" ")[2] for g in gaps
        )
    gaps["functions that never allocate; lengths between the edges; longer sequences of calls"] = (
        None
    )
    terminal.say(f"Not tried: {'; '.join(gaps)}.", "dim")
    counts = [sum(key[0] == index for key in causes) for index in range(len(SEVERITIES))]
    totals = ", ".join(map(_plural, counts, SEVERITIES))
    terminal.heading(f"{calls:,} calls ({refused:,} cleanly refused): {totals}.")
