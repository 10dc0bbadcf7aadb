"""The steps of `sdslab overhead` for whole Redis entries."""

from collections.abc import Iterable, Sequence
from pathlib import Path

from attrs import frozen

from sdslab.cli.flow import Document
from sdslab.cli.overhead_strings import announce, file_document
from sdslab.config import Config
from sdslab.inputs.dataset import Dataset
from sdslab.studies.advice import Advice
from sdslab.studies.entries import (
    Entries,
    Shapes,
    advise_entries,
    count_shapes,
    entries,
    entry_remark,
)
from sdslab.views import keyspace
from sdslab.views.advice import advice_sections
from sdslab.views.progress import Report
from sdslab.views.summary import Section, Summary
from sdslab.views.terminal import Terminal


@frozen
class EntriesStudy:
    configs: Sequence[Config]
    dataset: Dataset
    wants_prefixes: bool

    @property
    def inputs(self) -> Sequence[Path]:
        return [self.dataset.file.path]

    def read(self, report: Report) -> Shapes:
        self.dataset.file.on_progress = report
        shapes = count_shapes(entry[:2] for entry in self.dataset.entries())
        announce(self.dataset)
        return shapes

    def measure(self, shapes: Shapes, report: Report) -> list[Entries]:
        return [entries(shapes, config) for config in self.configs]

    def show(self, terminal: Terminal, results: list[Entries]) -> None:
        keyspace.show_totals(terminal, self.configs, [result.totals for result in results])
        terminal.say("\n" + entry_remark(results[0], self.dataset.read))

    def advise(self, results: list[Entries], report: Report) -> Advice | None:
        return advise_entries(results[0], report)

    def sections(self, advice: Advice) -> Iterable[Section]:
        return advice_sections(advice)

    def document(self, results: list[Entries], advice: Advice | None) -> Document:
        rows = [{**r.config.record(), **r.totals._asdict(), **r.encodings} for r in results]
        remark = entry_remark(results[0], self.dataset.read)
        return file_document(self.dataset, rows, [remark], advice)

    def summary(self, results: list[Entries], advice: Advice | None) -> Summary:
        from sdslab.views.overhead_summary import entry_summary

        return entry_summary(self.dataset.title(), results, advice)
