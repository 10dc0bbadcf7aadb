"""The one way through a study: read, measure, show the totals, advise, and show the rest."""

import sys
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, NamedTuple, Protocol, TypeVar

import typer
from attrs import frozen

from sdslab.cli import options
from sdslab.views.data import Format, Record, write_data
from sdslab.views.terminal import Terminal
from sdslab.views.terminal.progress import Report, progress
from sdslab.views.text import Section

if TYPE_CHECKING:
    from sdslab.views.report.summary import Summary

Data = TypeVar("Data")
Results = TypeVar("Results")
Advice = TypeVar("Advice")


@frozen(kw_only=True)
class Presentation:
    """The options for what a study shows."""

    no_advice: Annotated[
        bool, typer.Option("--no-advice", help="Leave out the advice on how to save memory.")
    ] = False
    output: options.Output = Format.TABLE
    page: options.Page = None

    @property
    def wants_advice(self) -> bool:
        """CSV has no place for it."""
        return not self.no_advice and (self.page is not None or self.output is not Format.CSV)


class Document(NamedTuple):
    """CSV is `results` alone; JSON has `extra` next to them."""

    results: Sequence[Record]
    extra: Mapping[str, object]


class Study(Protocol[Data, Results, Advice]):
    """The steps of one command. Those that take `report` may call it with (done, total)."""

    @property
    def inputs(self) -> Sequence[Path]:
        """The files that it reads, which its progress is labelled with."""

    def read(self, report: Report) -> Data:
        """Reduce the input to shapes, which know no configuration."""

    def measure(self, data: Data, report: Report) -> Results:
        """Price the shapes in each configuration."""

    def show(self, terminal: Terminal, results: Results) -> None:
        """Everything for the terminal but the advice."""

    def advise(self, results: Results, report: Report) -> Advice | None: ...

    def sections(self, advice: Advice) -> Iterable[Section]:
        """The advice for the terminal."""

    def document(self, results: Results, advice: Advice | None) -> Document: ...

    def summary(self, results: Results, advice: Advice | None) -> "Summary | str":
        """What the report draws, or the HTML of a page of the study's own."""


def present(study: Study[Data, Results, Advice], presentation: Presentation) -> None:
    with progress(f"Reading {', '.join(path.name for path in study.inputs[:3])}".strip()) as report:
        data = study.read(report)
    with progress("Measuring") as report:
        results = study.measure(data, report)
    terminal = Terminal() if presentation.output is Format.TABLE else None
    if terminal:
        study.show(terminal, results)
        sys.stdout.flush()
    advice = None
    if presentation.wants_advice:
        with progress("Trying alternatives") as report:
            advice = study.advise(results, report)
    if terminal is None:
        document = study.document(results, advice)
        write_data(presentation.output, "results", document.results, (), **document.extra)
    elif advice is not None:
        for section in study.sections(advice):
            terminal.section(section)
    if presentation.page:
        from sdslab.views.report.page import report_page

        drawn = study.summary(results, advice)
        options.write_file(
            presentation.page, drawn if isinstance(drawn, str) else report_page(drawn)
        )
