"""Findings for a terminal."""

from sdslab.config import group_label
from sdslab.views.terminal import Terminal
from sdslab.views.text.check import ABOUT_MENDED, NOT_TRIED, Shown, Summary, expectation

_STYLES = {"error": "bold red", "warning": "bold yellow", "note": "bold cyan"}


def _show_new(terminal: Terminal, summary: Summary, shown: Shown) -> None:
    finding = shown.finding
    terminal.say()
    terminal.say(summary.headline(shown), _STYLES[finding.severity])
    if finding.location:
        terminal.line(f"  at {finding.location}")
    terminal.say(summary.details(shown), indent=2)
    header = f" In hex, the block starts with {finding.header}." if finding.header else ""
    terminal.say(expectation(finding) + header, indent=2)
    # The full program, in JSON, also shows the failure and frees everything.
    for statement in finding.program.statements:
        terminal.line(f"    {statement}", "green")


def _show_old(terminal: Terminal, summary: Summary) -> None:
    if summary.mended:
        terminal.say()
        terminal.heading("Mended")
        terminal.say(ABOUT_MENDED)
    for shown in summary.mended:
        terminal.say(summary.mended_headline(shown), "green", indent=2)
        terminal.say(summary.details(shown), indent=4)
    if summary.in_both:
        terminal.say()
        terminal.heading("Failing in both")
        terminal.say(summary.about_in_both())
    for shown in summary.in_both:
        terminal.say(f"old {summary.headline(shown)}", "yellow", indent=2)
        if shown.finding.location:
            terminal.line(f"    at {shown.finding.location}")
        terminal.say(summary.details(shown), indent=4)


def _show_each(terminal: Terminal, summary: Summary) -> None:
    rows = [
        (
            group_label([it.config], summary.configs),
            it.calls,
            len(it.errors),
            len(it.warnings),
            len(it.notes),
        )
        for it in (verdict.report for verdict in summary.verdicts)
    ]
    terminal.table(["~on", "calls", "errors", "warnings", "notes"], rows)
    terminal.say()


def show_summary(terminal: Terminal, summary: Summary) -> None:
    terminal.heading(summary.title)
    if summary.new and (summary.mended or summary.in_both):
        terminal.say()
        terminal.heading("New")
    for shown in summary.new:
        _show_new(terminal, summary, shown)
    _show_old(terminal, summary)
    terminal.say()
    if summary.configs[1:]:
        _show_each(terminal, summary)
    for sentence in summary.reached():
        terminal.say(sentence)
    for sentence in (*summary.never_reached(), NOT_TRIED):
        terminal.say(sentence, "dim")
    for sentence in summary.not_tried():
        terminal.say(sentence, "dim", indent=2)
    terminal.heading(summary.total())
