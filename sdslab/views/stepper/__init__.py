"""The step-through page, and the data that it shares with the playground."""

import re
from collections.abc import Sequence

from emu import get_target
from emu.c.errors import Position
from sdslab.config import Config, varying_axes
from sdslab.runner.cells import Json
from sdslab.runner.trace import MAX_STEPS, Trace
from sdslab.views.page import asset, page
from sdslab.views.text.diagnostics import remark_lines, run_lines

# The axes that matter only to a program that uses SDS. settings.js has the same test.
_SDS_AXES = ("release", "headers")
_USES_SDS = re.compile(r"\bsds(?!lab)|\bSDS_")


def markup() -> str:
    return asset(__package__, "stepper.html")


def styles() -> list[str]:
    return [asset(__package__, f"stepper{part}.css") for part in ("", "-picture", "-board")]


def scripts() -> list[str]:
    parts = ("-figures", "-arrows", "-layout", "-board", "-fit", "-picture", "-source", "")
    return [asset(__package__, f"stepper{part}.js") for part in parts]


def _place(trace: Trace, at: Position | None) -> list[int] | None:
    return [trace.files.index(at.file), at.line] if at and at.file in trace.files else None


def _note(trace: Trace) -> str:
    if not trace.cut_short:
        return ""
    shown = "This is how it stopped" if trace.run.fault else "The picture is of the last of them"
    return f"Only the first {MAX_STEPS:,} steps were recorded. {shown}."


def _pane(trace: Trace, names_options: bool) -> Json:
    run = trace.run
    ending = run_lines(run._replace(warnings=[]), names_options=names_options)
    warnings = [
        {
            "text": "\n".join(remark_lines("warning", [(text, site)])),
            "message": text,
            "at": _place(trace, site[0].at if site else None),
        }
        for text, site in run.warnings
    ]
    return {
        "files": [{"name": file.name, "text": file.text} for file in trace.files],
        "steps": trace.steps,
        "figures": trace.figures,
        # One character a byte, so that a step's offset cuts it; the page decodes the UTF-8.
        "stdin": trace.stdin.decode("latin-1"),
        "stdout": run.stdout.decode("latin-1"),
        "stderr": run.stderr.decode("latin-1"),
        "warnings": warnings,
        "ending": [*remark_lines("note", run.notes), *ending],
        "error": {"title": run.fault.title, "message": str(run.fault)} if run.fault else None,
        "note": _note(trace),
    }


def differences(configs: Sequence[Config]) -> list[str]:
    """For each configuration, its value on every axis on which they differ."""
    axes, pages = varying_axes(configs), [get_target(each.target).page_size for each in configs]
    labels = [[each.axes()[axis] for axis in axes] for each in configs]
    if "target" not in axes and len(set(pages)) > 1:
        labels = [
            [*each, f"{size >> 10} KiB pages"] for each, size in zip(labels, pages, strict=True)
        ]
    return [", ".join(each) for each in labels]


def _label(trace: Trace, among: Sequence[Config]) -> str:
    config = trace.run.config
    if config.source or any(_USES_SDS.search(file.text) for file in trace.files):
        return str(config)
    unused = [config.axes()[axis] for axis in _SDS_AXES if axis not in varying_axes(among)]
    return ", ".join(part for part in str(config).split(", ") if part not in unused)


def panes(traces: Sequence[Trace], *, names_options: bool = True) -> list[Json]:
    configs = [trace.run.config for trace in traces]
    return [
        _pane(trace, names_options) | {"label": _label(trace, configs), "difference": difference}
        for trace, difference in zip(traces, differences(configs), strict=True)
    ]


def stepper_page(title: str, traces: Sequence[Trace]) -> str:
    lines = [line for trace in traces for file in trace.files for line in file.lines]
    columns = max(len(line.expandtabs(4)) for line in lines)
    data = {"title": title, "columns": columns, "panes": panes(traces)}
    return page(title, markup(), data, styles=styles(), scripts=[*scripts(), "openPage();"])
