"""sdslab estimate: what N keys like these cost, with no file."""

import os
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from attrs import evolve, field, frozen

from sdslab.cli import options
from sdslab.cli.flow import Document, Presentation, present
from sdslab.cli.options.axes import Axes, release_option
from sdslab.config import Config, group_label
from sdslab.errors import InputError
from sdslab.inputs.opened import Input
from sdslab.keyspace.releases import SERVERS
from sdslab.studies.commands import with_slabs
from sdslab.studies.estimate.template import parse_count
from sdslab.studies.estimate.workload import Priced, Workload, advise, cheapest
from sdslab.studies.pricing.advice import Suggestion
from sdslab.views.data import Format
from sdslab.views.data.estimate import move_record, result_record
from sdslab.views.data.fragmentation import history_record
from sdslab.views.terminal import Terminal, message
from sdslab.views.terminal.estimate import show_templates
from sdslab.views.terminal.fragmentation import show_histories
from sdslab.views.terminal.progress import Report
from sdslab.views.text import Section
from sdslab.views.text.breakdown import shown_name
from sdslab.views.text.footprint import advice_sections

if TYPE_CHECKING:
    from sdslab.studies.history import History
    from sdslab.studies.history.steps import Step
    from sdslab.views.report.summary import Summary


@frozen(kw_only=True)
class ServerAxes(Axes):
    release: Annotated[list[str] | None, release_option(SERVERS)] = None


@frozen(kw_only=True)
class _Study:
    templates: Sequence[str]
    count: int
    shards: int = 1
    configs: Sequence[Config]
    settings: options.ServerSettings
    presentation: Presentation
    steps: Sequence["Step"] = ()
    # By the position of each result whose configuration has its fragmentation modelled.
    _histories: dict[int, "History"] = field(factory=dict, init=False)

    @property
    def inputs(self) -> Sequence[Path]:
        return self.settings.files

    def read(self, report: Report) -> list[Workload]:
        for path in filter(os.path.isfile, self.templates):
            raise Input(path).misdirected("a template")
        workloads = [
            Workload(template, self.count, shards=self.shards) for template in self.templates
        ]
        for name in (shown_name(each.template) for each in workloads if each.lacks_n):
            message(f"Note: '{name}' has no {{n}}, so it writes to the same key each time")
        return workloads

    def measure(self, data: list[Workload], report: Report) -> list[Priced]:
        results, pairs = list[Priced](), self.settings.pairs()
        modelled, reasons = with_slabs(self.configs) if self.steps else ([], [])
        for reason in reasons:
            message(f"Note: {reason}.")
        for workload in data:
            for config in self.configs:
                filled = workload.price(config, pairs)
                if config in modelled:
                    from sdslab.studies.history import play

                    played = play(workload.template, self.count, self.steps, filled, pairs)
                    self._histories[len(results)] = played
                results.append(Priced(workload, filled))
                report(len(results), len(data) * len(self.configs))
        return results

    def _labelled_histories(self) -> list[tuple[str, "History"]]:
        def label(position: int, config: Config) -> str:
            template = f"({position // len(self.configs) + 1})" if self.templates[1:] else ""
            where = group_label([config], self.configs) if self.configs[1:] else ""
            return " on ".join(filter(None, [template, where]))

        return [(label(position, it.config), it) for position, it in self._histories.items()]

    def show(self, terminal: Terminal, results: list[Priced]) -> None:
        show_templates(terminal, results)
        if self.steps:
            show_histories(terminal, self._labelled_histories())

    def advise(self, results: list[Priced], report: Report) -> list[Suggestion]:
        return advise(
            results, self.settings.pairs(), report, at_any_cost=bool(self.presentation.page)
        )

    def sections(self, advice: list[Suggestion]) -> Iterable[Section]:
        subject = "the cheapest template" if self.templates[1:] else "the same keys"
        return advice_sections(advice, f"Advice: what {subject} would cost after one change")

    def document(self, results: list[Priced], advice: list[Suggestion] | None) -> Document:
        nested, best = self.presentation.output is Format.JSON, cheapest(results).workload
        rows = [result_record(each, nested=nested) for each in results]
        for position, row in enumerate(rows if self.steps else ()):
            rows[position] = {**row, **history_record(self._histories.get(position), nested=nested)}
        return Document(
            rows,
            {"advice": None if advice is None else [move_record(best, it) for it in advice]},
        )

    def summary(self, results: list[Priced], advice: list[Suggestion] | None) -> "Summary":
        from sdslab.views.report.estimate import estimate_summary

        return evolve(estimate_summary(results, advice), histories=self._labelled_histories())


def command(
    templates: Annotated[
        list[str],
        typer.Argument(
            metavar="TEMPLATE...",
            help="Each template is one command, or several joined by ';'. Give several"
            " templates to compare them.",
            show_default=False,
        ),
    ],
    *,
    count: Annotated[
        str,
        typer.Option(
            "--count",
            "-n",
            metavar="N",
            help="Repeat each template this many times, such as 5000 or 85M.",
        ),
    ] = "1M",
    then: Annotated[
        list[str] | None,
        typer.Option(
            metavar="STEP",
            help="Change the keys after writing them, and show how fragmented the memory"
            " becomes. STEP is 'delete 85%', 'delete oldest 85%', 'churn 300%'"
            " (replace every key three times over, on average) or another template."
            " Repeat the option for several steps.",
        ),
    ] = None,
    shards: Annotated[
        int | None,
        typer.Option(
            metavar="N",
            help="Spread the keys over a cluster of N primaries, and show each one's share.",
        ),
    ] = None,
    axes: ServerAxes,
    settings: options.ServerSettings,
    presentation: Presentation,
) -> None:
    """Work out how much memory any number of keys would take, from a template.

    A template is a Redis command with placeholders, which is repeated --count times. {n} is the
    number of the repetition, from 0, and {n:8} pads it with zeros to 8 digits. {n/1000} and
    {n%1000} are its quotient and remainder, for grouping items into hashes. A plain number, such as
    {19}, stands for that many bytes of text.

    This compares one key for each user with one hash for each hundred users:

    \b
    sdslab estimate 'SET user:{n} {19}' \\
        'HSET users:{n/100} {n%100} {19}' --count 85M
    """
    if shards is not None:
        if settings.cluster is False:
            raise InputError("--shards prices a cluster, so it cannot go with --no-cluster")
        if then and shards > 1:
            raise InputError("--then follows one server, so it cannot go with --shards")
        settings = evolve(settings, cluster=True)
    steps = []
    if then:
        from sdslab.studies.history.steps import parse_steps

        steps = parse_steps(then)
    study = _Study(
        steps=steps,
        shards=1 if shards is None else shards,
        templates=templates,
        count=parse_count(count),
        configs=axes.among(SERVERS).configurations(),
        settings=settings,
        presentation=presentation,
    )
    present(study, presentation)
