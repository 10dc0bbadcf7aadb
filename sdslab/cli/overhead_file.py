"""The part of `sdslab overhead` that studies a file."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from sds import get_release
from sdslab.cli import options
from sdslab.cli.overhead import measure
from sdslab.config import Config
from sdslab.errors import InputError
from sdslab.inputs.dataset import Dataset
from sdslab.studies.advice import Advice, advise
from sdslab.studies.remarks import remarks
from sdslab.views.advice import advice_record, show_advice
from sdslab.views.data import Format, Record, write_data
from sdslab.views.overhead import show_totals, total_records
from sdslab.views.progress import progress
from sdslab.views.terminal import Terminal, message


def report_file(
    file: Path,
    reading: Mapping[str, Any],
    configs: list[Config],
    chunk: int | None,
    advised: bool,
    output: Format,
    page: Path | None,
) -> None:
    """`reading` holds Dataset's options."""
    advised = advised and (page is not None or output is not Format.CSV)
    if reading["key_column"]:
        _report_entries(file, reading, configs, advised, output, page)
        return
    with progress(f"Reading {file.name}") as report:
        dataset = Dataset(file, **reading, on_progress=report)
        counts = dataset.lengths()
    _announce(dataset, bool(counts))
    results = measure(counts, configs, chunk)
    with progress("Trying alternatives") as report:
        advice = advise(results[0], report) if advised and not results[0].error else None
    sentences = remarks(results)
    if output is Format.TABLE:
        show_totals(Terminal(), results)
    _finish(dataset, list(total_records(results)), sentences, advice, output)
    if page:
        from sdslab.studies.charts import string_series
        from sdslab.views.report import report_page

        options.write_page(page, report_page(file.name, string_series(results), sentences, advice))


def _report_entries(
    file: Path,
    reading: Mapping[str, Any],
    configs: list[Config],
    advised: bool,
    output: Format,
    page: Path | None,
) -> None:
    from sdslab.keyspace.rules import server_rules
    from sdslab.studies.entries import advise_entries, count_shapes, entries, entry_remark
    from sdslab.views import keyspace

    for config in configs:
        server_rules(get_release(config.release))
    with progress(f"Reading {file.name}") as report:
        dataset = Dataset(file, **reading, on_progress=report)
        shapes = count_shapes(dataset.rows())
    _announce(dataset, bool(shapes.values))
    results = [entries(shapes, config) for config in configs]
    with progress("Trying alternatives") as report:
        advice = advise_entries(results[0], report) if advised else None
    sentences = [entry_remark(results[0], dataset.read)]
    if output is Format.TABLE:
        keyspace.show_totals(Terminal(), configs, [result.totals for result in results])
    rows: list[Record] = [{**r.config.axes(), **r.totals._asdict(), **r.encodings} for r in results]
    _finish(dataset, rows, sentences, advice, output)
    if page:
        from sdslab.studies.charts import entry_series
        from sdslab.views.report import report_page

        options.write_page(page, report_page(file.name, entry_series(results), sentences, advice))


def _announce(dataset: Dataset, has_strings: bool) -> None:
    if not has_strings:
        raise InputError(f"{dataset.name} holds no strings")
    message(dataset.summary())


def _finish(
    dataset: Dataset,
    rows: list[Record],
    sentences: list[str],
    advice: Advice | None,
    output: Format,
) -> None:
    if output is Format.TABLE:
        terminal = Terminal()
        terminal.say("\n" + " ".join(sentences))
        if advice:
            show_advice(terminal, advice)
        return
    read = {"rows_read": dataset.read, "rows_skipped": dataset.skipped}
    write_data(
        output,
        "results",
        rows,
        input=read,
        remarks=sentences,
        advice=advice and advice_record(advice),
    )
