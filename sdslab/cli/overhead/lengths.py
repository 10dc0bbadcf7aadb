"""The steps of `sdslab overhead` for chosen lengths."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import count
from pathlib import Path

from attrs import frozen

from sdslab.cli.flow import Document
from sdslab.config import Config
from sdslab.studies.overhead import Overhead, overhead
from sdslab.studies.remarks import remarks
from sdslab.views.data.overhead import length_records
from sdslab.views.terminal import Terminal
from sdslab.views.terminal.overhead import show_lengths
from sdslab.views.terminal.progress import Report
from sdslab.views.text import Section


def measure_strings(
    counts: Mapping[int, int], configs: Sequence[Config], chunk: int | None, report: Report
) -> list[Overhead]:
    done, total = count(1), len(counts) * len(configs)
    return [
        overhead(counts, config, append=chunk, on_length=lambda: report(next(done), total))
        for config in configs
    ]


@frozen
class LengthsStudy:
    """One string of each length. They are nobody's data, so there is no advice."""

    configs: Sequence[Config]
    chunk: int | None
    inputs: Sequence[Path]
    lengths: Sequence[int]

    def read(self, report: Report) -> Mapping[int, int]:
        return dict.fromkeys(self.lengths, 1)

    def measure(self, counts: Mapping[int, int], report: Report) -> list[Overhead]:
        return measure_strings(counts, self.configs, self.chunk, report)

    def show(self, terminal: Terminal, results: list[Overhead]) -> None:
        show_lengths(terminal, results)
        if sentences := remarks(results):
            terminal.say("\n" + "\n".join(sentences))

    def advise(self, results: list[Overhead], report: Report) -> None:
        return None

    def sections(self, advice: None) -> Iterable[Section]:
        return ()

    def document(self, results: list[Overhead], advice: None) -> Document:
        return Document(list(length_records(results)), {"remarks": remarks(results)})

    def summary(self, results: list[Overhead], advice: None) -> str:
        from sdslab.views.report.strings import lengths_page

        return lengths_page(results)
