from collections.abc import Mapping
from itertools import count
from pathlib import Path
from typing import Annotated

import typer

from sdslab.cli import options
from sdslab.cli.axes import Axes
from sdslab.config import Config
from sdslab.errors import InputError
from sdslab.files import check_destination
from sdslab.sizes import parse_lengths, parse_size
from sdslab.studies.overhead import TELLING_LENGTHS, Overhead, overhead
from sdslab.studies.remarks import remarks
from sdslab.views.data import Format, write_data
from sdslab.views.overhead import length_records, show_lengths
from sdslab.views.progress import progress
from sdslab.views.terminal import Terminal


def command(
    file: Annotated[
        Path | None,
        typer.Argument(
            help="Lines, CSV, TSV, JSON, JSON Lines or length,count; gzip too; - is stdin."
        ),
    ] = None,
    lengths: Annotated[
        list[str] | None,
        typer.Option("--len", metavar="LIST", help="Lengths instead of FILE: 44,0..300,1MiB."),
    ] = None,
    append: options.Append = None,
    column: Annotated[
        str | None,
        typer.Option(
            "--column", "--value-column", metavar="NAME", help="The strings' column, or its number."
        ),
    ] = None,
    key_column: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="Measure whole Redis entries with these keys."),
    ] = None,
    input_format: Annotated[
        str,
        typer.Option(
            metavar="NAME", help="lines, csv, tsv, json, jsonl or histogram; auto goes by the name."
        ),
    ] = "auto",
    encoding: options.Encoding = None,
    raw: Annotated[bool, typer.Option("--raw", help="Take FILE's bytes as they are.")] = False,
    no_header: Annotated[bool, typer.Option("--no-header", help="The table has none.")] = False,
    keep_empty: Annotated[
        bool, typer.Option("--keep-empty", help="Count empty lines as strings.")
    ] = False,
    no_advice: Annotated[bool, typer.Option("--no-advice", help="Leave out the advice.")] = False,
    *,
    axes: Axes,
    source: options.SourceFile = None,
    include: options.Includes = None,
    define: options.Defines = None,
    output: options.Output = Format.TABLE,
    page: options.Page = None,
) -> None:
    """What strings cost, and where the bytes go.

    With no input it compares x86_64 with i386, packed with aligned, on some telling lengths. The
    four axes take comma lists and 'all'.
    """
    if file and lengths:
        raise InputError("give FILE or --len, not both")
    if not file and (column or key_column or encoding or raw or no_header or keep_empty):
        raise InputError("the options for reading a file need FILE, or - for standard input")
    if key_column and (append or source):
        raise InputError("--key-column runs SET, so it goes with neither --append nor --source")
    if not file and not lengths:
        axes = axes.or_else(target="x86_64,i386", headers="all")
    implementation = options.open_source(source, include, define)
    configs = axes.configurations(implementation)
    chunk = None if append is None else parse_size(append, "--append")
    if page:
        check_destination(page, [file, source])
    if file is None:
        counts = dict.fromkeys(parse_lengths(",".join(lengths)) if lengths else TELLING_LENGTHS, 1)
        _report_lengths(measure(counts, configs, chunk), output, page)
        return

    # Reading files needs much that --len does not, and start-up time counts.
    from sdslab.cli.overhead_file import report_file

    reading = {"column": column, "key_column": key_column, "encoding": encoding, "raw": raw}
    reading |= {"has_header": not no_header, "keep_empty": keep_empty, "input_format": input_format}
    report_file(file, reading, configs, chunk, not no_advice, output, page)


def measure(counts: Mapping[int, int], configs: list[Config], chunk: int | None) -> list[Overhead]:
    with progress("Measuring") as report:
        done, total = count(1), len(counts) * len(configs)
        return [
            overhead(counts, config, append=chunk, on_length=lambda: report(next(done), total))
            for config in configs
        ]


def _report_lengths(results: list[Overhead], output: Format, page: Path | None) -> None:
    sentences = remarks(results)
    if output is Format.TABLE:
        terminal = Terminal()
        show_lengths(terminal, results)
        if sentences:
            terminal.say("\n" + " ".join(sentences))
    else:
        write_data(output, "results", list(length_records(results)), remarks=sentences)
    if page:
        from sdslab.studies.charts import string_series
        from sdslab.views.report import report_page

        options.write_page(
            page, report_page("chosen lengths", string_series(results), sentences, None)
        )
