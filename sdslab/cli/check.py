from functools import partial
from typing import Annotated

import typer

from sdslab.cli import options
from sdslab.cli.axes import Axes
from sdslab.studies.check import Finding, check
from sdslab.views.check import finding_record, show_reports
from sdslab.views.data import Format, write_data
from sdslab.views.progress import Report, progress
from sdslab.views.terminal import Terminal


def command(
    strict: Annotated[bool, typer.Option("--strict", help="Exit 1 on a warning too.")] = False,
    *,
    axes: Axes,
    source: options.SourceFile = None,
    include: options.Includes = None,
    define: options.Defines = None,
    output: options.Output = Format.TABLE,
) -> None:
    """Test every allocating function at every edge.

    Exits 1 on an error. The four axes take comma lists and 'all'.
    """
    implementation = options.open_source(source, include, define)
    configs = axes.configurations(implementation)
    with progress("Checking") as report:
        reports = [
            check(config, on_progress=partial(_overall, report, index, len(configs)))
            for index, config in enumerate(configs)
        ]
    if output is Format.TABLE:
        show_reports(Terminal(), reports)
    else:
        rows = [finding_record(finding) for each in reports for finding in each.findings]
        coverage = [
            each.config.axes()
            | {"calls": each.calls, "refused": each.refused, "not_tried": each.not_tried}
            for each in reports
        ]
        columns = [
            *configs[0].axes(),
            *(f for f in Finding._fields if f not in ("axes", "failures")),
        ]
        write_data(output, "findings", rows, columns, coverage=coverage)
    if any(each.errors or (strict and each.warnings) for each in reports):
        raise typer.Exit(1)


def _overall(report: Report, index: int, configs: int, done: int, total: int) -> None:
    report(index * total + done, configs * total)
