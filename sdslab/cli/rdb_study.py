"""The steps of `sdslab rdb`, for the shared flow."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from attrs import evolve, frozen

from sdslab.cli import options
from sdslab.cli.flow import Document, Presentation
from sdslab.cli.options.axes import Axes
from sdslab.config import Config
from sdslab.errors import InputError
from sdslab.inputs.rdb import Dump
from sdslab.inputs.rdb.dump import shown_key
from sdslab.inputs.rdb.records import Contents
from sdslab.keyspace.loading.rules import LOADERS
from sdslab.keyspace.settings import CLUSTER
from sdslab.studies.commands import Settings
from sdslab.studies.pricing.advice import Suggestion
from sdslab.studies.pricing.pricer import Pricer
from sdslab.studies.rdb.findings import Findings
from sdslab.studies.rdb.scan import OnKeys, Request, Selection
from sdslab.studies.rdb.shards import fewer_collections, open_dump, scan_shards
from sdslab.studies.rdb.writer import nearest_to, own_config, writer_of
from sdslab.views.data import Format, write_data
from sdslab.views.terminal import Terminal, message
from sdslab.views.terminal.footprint import show_answer
from sdslab.views.terminal.progress import Report, progress
from sdslab.views.text import Section
from sdslab.views.text.breakdown import breakdown
from sdslab.views.text.footprint import advice_sections, comparison

if TYPE_CHECKING:
    from sdslab.studies.rdb.explaining import Explanation
    from sdslab.views.report.summary import Summary


def _origin(name: str, contents: Contents, taken: Sequence[str] = ()) -> str:
    """`taken` has the values that the file gave to axes that were left out."""
    fields = contents.fields
    writer = writer_of(fields) or "an unnamed server"
    bits = f" ({fields['redis-bits']}-bit)" if "redis-bits" in fields else ""
    taking = f", so it is priced for {' on '.join(taken)}" if taken else ""
    return f"{name}: RDB {contents.version} from {writer}{bits}{taking}."


@frozen(kw_only=True)
class DumpStudy:
    """`name` stands for the one path, where that would say nothing."""

    paths: Sequence[Path]
    name: str | None
    axes: Axes
    settings: options.ServerSettings
    selection: Selection
    keys: Path | None
    top: int
    jobs: int | None
    presentation: Presentation

    @property
    def inputs(self) -> Sequence[Path]:
        return [*self.paths, *self.settings.files]

    @property
    def subject(self) -> str:
        return ", ".join(map(str, self.paths))

    def configs(self, first: Dump) -> list[Config]:
        """The axes that were left out are those that wrote this dump, and stderr is told."""
        axes, own = self.axes, own_config(first.contents)
        configs = axes.among(LOADERS, own).configurations()
        taken = [own.axes()[axis] for axis in ("release", "target") if not getattr(axes, axis)]
        first.name = self.name or first.name
        message(_origin(first.name, first.contents, taken))
        return configs

    def _takes_cluster(self, first: Dump) -> bool:
        """Nothing is taken from the file if the options describe a server in full."""
        if self.axes.release and self.axes.target and self.axes.allocator:
            return False
        if first.contents.has_slots and CLUSTER not in dict(self.settings.pairs()):
            message("A cluster node wrote it, so it is priced in cluster mode (see --no-cluster).")
        return True

    def request(self, configs: list[Config], own: Config, settings: Settings) -> Request:
        """The advice is for the configuration that is nearest to the server's `own`."""
        if self.keys:
            options.only(configs, "--keys")
        return Request(
            configs=configs,
            selection=self.selection,
            settings=settings,
            top=self.top,
            wants_timeline=self.presentation.page is not None,
            advise_on=nearest_to(configs, own) if self.presentation.wants_advice else None,
            tries_allocators=self.presentation.output is Format.JSON,
        )

    def _request_for(self, first: Dump) -> Request:
        own = own_config(first.contents)
        request = self.request(self.configs(first), own, self.settings.pairs())
        return evolve(request, takes_cluster=self._takes_cluster(first))

    def read(self, report: Report) -> Findings:
        if self.keys is None:
            return self.scan(None, report)
        from sdslab.views.data.key_rows import key_rows

        with key_rows(self.keys) as on_keys:
            findings = self.scan(on_keys, report)
        message(f"Wrote {self.keys}")
        return findings

    def scan(self, on_keys: OnKeys | None, report: Report) -> Findings:
        with fewer_collections():
            request, shards = scan_shards(
                self.paths,
                self._request_for,
                self.settings.pairs(),
                jobs=self.jobs,
                on_keys=on_keys,
                on_progress=report,
            )
        for shard in shards[1:]:
            if own_config(shard.contents) != own_config(shards[0].contents):
                message(f"{_origin(shard.name, shard.contents)} It is priced like the first file.")
        return Findings(request, shards)

    def explained(self, key: bytes, report: Report) -> list["Explanation"]:
        from sdslab.studies.rdb.explaining import Explanation, explanations

        found, pricers, settings = list[Explanation](), list[Pricer](), self.settings.pairs()
        for path in self.paths:
            with open_dump(path, settings, report) as dump:
                if not pricers:
                    configs = self.configs(dump)
                    if self._takes_cluster(dump) and dump.contents.has_slots:
                        settings.insert(0, (CLUSTER, "yes"))
                    pricers = [Pricer(config, settings) for config in configs]
                found += explanations(dump, key, pricers, self.selection.databases)
        return found

    def measure(self, data: Findings, report: Report) -> Findings:
        """A dump is too large to hold, so it was priced as it was read."""
        return data

    def show(self, terminal: Terminal, results: Findings) -> None:
        show_answer(terminal, results.focus, results.remarks)
        if len(results.footprints) > 1:
            terminal.section(comparison(results.footprints, base=results.focus))
        for section in breakdown(results.focus, self.top):
            terminal.section(section)

    def advise(self, results: Findings, report: Report) -> list[Suggestion]:
        return results.advice

    def sections(self, advice: list[Suggestion]) -> Iterable[Section]:
        return advice_sections(advice)

    def document(self, results: Findings, advice: list[Suggestion] | None) -> Document:
        from sdslab.views.data.footprint import footprint_record
        from sdslab.views.data.rdb import about_dumps

        nested = self.presentation.output is Format.JSON
        rows = [footprint_record(it, nested=nested) for it in results.footprints]
        return Document(rows, about_dumps(results, advice))

    def summary(self, results: Findings, advice: list[Suggestion] | None) -> "Summary":
        from sdslab.views.report.rdb import dump_summary

        return dump_summary(results, advice)


def explain_key(study: DumpStudy, key: bytes) -> None:
    """Carry out --explain."""
    from sdslab.views.data.rdb import explanation_record
    from sdslab.views.terminal.rdb import show_explanations

    with progress(f"Looking for {shown_key(key)}") as report:
        found = study.explained(key, report)
    if not found:
        raise InputError(f"there is no key {shown_key(key)} in {study.subject}")
    if study.presentation.output is Format.TABLE:
        show_explanations(Terminal(), found)
    else:
        write_data(study.presentation.output, "results", list(map(explanation_record, found)))
