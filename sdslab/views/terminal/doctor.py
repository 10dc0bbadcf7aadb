"""A diagnosis on a terminal: the answer, the waterfall and the causes."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from rich.text import Text

from sdslab.sizes import rounded_size
from sdslab.studies.doctor.diagnosis import Diagnosis
from sdslab.views.terminal import Terminal
from sdslab.views.text.doctor import Step, causes_title, extent, origin, remarks, waterfall

if TYPE_CHECKING:
    from sdslab.studies.pricing.advice import Suggestion
    from sdslab.studies.rdb.findings import Findings

_TEXT_COLUMNS, _WIDEST_BAR = 68, 40


def _bar(step: Step, steps: list[Step], width: int, block: str) -> Text:
    low, high = (round(width * share) for share in extent(step, steps))
    drawn = block * (high - low) or "|" * (step.bytes != 0)
    style = "red" if step.is_cause else "" if step.is_total else "dim"
    return Text(" " * min(low, width - 1)) + Text(drawn, style)


def _show_waterfall(terminal: Terminal, steps: list[Step]) -> None:
    width = min(max(terminal.console.width - _TEXT_COLUMNS, 8), _WIDEST_BAR)
    block = "#" if terminal.console.options.ascii_only else "█"
    rows: list[list[Text | int | str]] = [
        [
            Text(step.name, "bold") if step.is_total else f"- {step.name}",
            step.bytes,
            _bar(step, steps, width, block),
            step.meaning,
        ]
        for step in steps
    ]
    terminal.say()
    terminal.table(["<where it goes", "bytes", "<", "~"], rows)


def _show_nodes(terminal: Terminal, it: Diagnosis) -> None:
    rows = [
        (
            name,
            node.keys.footprint.keys if node.keys else 0,
            node.used_memory or 0,
            node.rss or 0,
            node.causes[0].part if node.causes and not node.is_healthy else "",
        )
        for name, node in it.nodes.items()
    ]
    terminal.say()
    terminal.table(["~server", "keys", "used_memory", "RSS", "<main cause"], rows)


def show_diagnosis(terminal: Terminal, it: Diagnosis) -> None:
    terminal.say(it.answer, "bold")
    terminal.say()
    terminal.say(origin(it))
    if steps := waterfall(it):
        _show_waterfall(terminal, steps)
    if it.nodes:
        _show_nodes(terminal, it)
    if it.causes:
        terminal.say()
        terminal.heading(causes_title(it))
    for rank, cause in enumerate(it.causes, 1):
        terminal.say(f"{rank}. {cause.part}, {rounded_size(cause.bytes)}: {cause.what}")
        terminal.say(f"Evidence: {cause.evidence}", indent=3)
        terminal.say(f"Remedy: {cause.remedy}", indent=3)
    for title, sentences in remarks(it):
        terminal.say()
        terminal.heading(title)
        for sentence in sentences:
            terminal.say(sentence, indent=3)


def show_keys(
    terminal: Terminal, findings: "Findings", advice: "Sequence[Suggestion]", top: int
) -> None:
    """The tables that `sdslab rdb` shows."""
    from sdslab.views.text.breakdown import breakdown
    from sdslab.views.text.footprint import advice_sections

    for section in [*breakdown(findings.focus, top), *advice_sections(advice)]:
        terminal.section(section)
    if omissions := findings.omissions:
        terminal.say()
        terminal.say("\n".join(omissions))
